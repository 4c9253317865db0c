"""Finds other programs that have bound our UDP ports. Linux gives unicast to only one."""

import ipaddress
import os
import socket
import sys
from collections.abc import Collection
from pathlib import Path

from dm16x_bridge.inputs.sockets.interfaces import Interface, is_here, is_wildcard

_TABLE = Path("/proc/thread-self/net/udp")


def shared_ports(own: Collection[socket.socket], found: tuple[Interface, ...]) -> list[int]:
    """For any thread. Where the system does not tell, none."""
    try:
        rows = [line.split() for line in _TABLE.read_text().splitlines()[1:]]
        inodes = {os.fstat(udp.fileno()).st_ino for udp in own}
        bound = [udp.getsockname() for udp in own if udp.family == socket.AF_INET]
    except OSError:
        return []
    shared = set()
    for row in rows:
        packed, port = (int(part, 16) for part in row[1].split(":"))
        other = str(ipaddress.IPv4Address(packed.to_bytes(4, sys.byteorder)))
        if int(row[9]) not in inodes and is_here(other, found):
            # A socket that is bound to one address gets its unicast before one that takes all.
            shared |= {
                port for host, at in bound if at == port and (is_wildcard(host) or host == other)
            }
    return sorted(shared)
