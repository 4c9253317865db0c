"""Receives what consoles send: the sockets, the merge of their sources, and the Art-Net node."""
