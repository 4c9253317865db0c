"""Finds other programs that have bound our UDP ports. Linux gives unicast to only one."""

import ipaddress
import os
import socket
import sys
from collections.abc import Collection
from pathlib import Path

from dm16x_bridge.inputs.sockets.interfaces import Interface, is_here, is_wildcard

_TABLE = Path("/proc/thread-self/net/udp")


def shared_ports(
    sockets: Collection[socket.socket], interfaces: tuple[Interface, ...]
) -> list[int]:
    """Returns the ports of these sockets that another program has bound too.

    Any thread may call it. The list is empty on a system that does not tell.
    """
    try:
        rows = [line.split() for line in _TABLE.read_text().splitlines()[1:]]
        inodes = {os.fstat(udp.fileno()).st_ino for udp in sockets}
        bound = [udp.getsockname() for udp in sockets if udp.family == socket.AF_INET]
    except OSError:
        return []
    shared = set()
    for row in rows:
        packed, port = (int(part, 16) for part in row[1].split(":"))
        other_host = str(ipaddress.IPv4Address(packed.to_bytes(4, sys.byteorder)))
        inode = int(row[9])
        if inode not in inodes and is_here(other_host, interfaces):
            # A socket that is bound to one address gets its unicast before one that takes all.
            for our_host, our_port in bound:
                if our_port == port and (is_wildcard(our_host) or our_host == other_host):
                    shared.add(port)
    return sorted(shared)
