"""Opens the sockets on which packets arrive, and follows the interfaces under them."""
