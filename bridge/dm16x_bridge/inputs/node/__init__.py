"""The bridge as an Art-Net node: poll replies, remote programming and RDM. No sockets."""
