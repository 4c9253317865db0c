"""Art-Net, sACN and RDM packets: bytes in, values out. No sockets and no clock."""
