"""What `server.py` runs: the gateways joined around one sequencer, and their sockets."""
