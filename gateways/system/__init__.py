"""What the gateways need of the operating system: clocks, sockets, files and logs."""
