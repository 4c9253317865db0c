"""The sockets on which packets arrive, and the interfaces under them."""
