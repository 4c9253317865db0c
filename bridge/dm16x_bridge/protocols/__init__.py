"""Decodes and encodes Art-Net, sACN, DDP and RDM packets. It has no sockets and no clock."""
