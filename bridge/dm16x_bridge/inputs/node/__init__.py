"""Acts as an Art-Net node, with poll replies, remote programming and RDM. It has no sockets."""
