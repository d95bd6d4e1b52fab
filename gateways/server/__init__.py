"""The exchange process: startup, the gateways around one sequencer, their sockets, and failover."""
