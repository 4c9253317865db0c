"""Sends a reply by the interface that its request came by, whatever the routing table says.

Consoles often have an address, such as 2.0.0.5, to which this machine has no route.
"""

import ipaddress
import socket
import struct
from contextlib import suppress

from dm16x_bridge.inputs.sockets import interfaces
from dm16x_bridge.inputs.sockets.datagrams import destination_of, interface_of
from dm16x_bridge.inputs.sockets.interfaces import Interface
from dm16x_bridge.inputs.sockets.opening import IP_PKTINFO
from dm16x_bridge.protocols.fields import Peer

_MOST_PEERS = 512
_EVERYONE = "255.255.255.255"


class Replies:
    def __init__(self, udp: socket.socket, host: str) -> None:
        self.interfaces: tuple[Interface, ...] = ()
        self._udp, self._host = udp, host
        self._ways: dict[str, tuple[int, str]] = {}  # By peer: the interface, and whom it asked.

    def note(self, peer: Peer, record: bytes) -> None:
        self._ways.pop(peer[0], None)
        if len(self._ways) >= _MOST_PEERS:
            del self._ways[next(iter(self._ways))]
        if interface_of(record):
            self._ways[peer[0]] = interface_of(record), destination_of(record)

    def send(self, packet: bytes, peer: Peer) -> None:
        """A failure is passed over: the peer may be unreachable, and will ask again."""
        if way := self._ways.get(peer[0]):
            pktinfo = struct.pack("i4s4x", way[0], socket.inet_aton(self._own_address(peer[0])))
            # No router passes such a broadcast on, so its sender is on the same cable.
            flags = socket.MSG_DONTROUTE if way[1] == _EVERYONE else 0
            with suppress(OSError):
                self._udp.sendmsg([packet], [(socket.IPPROTO_IP, IP_PKTINFO, pktinfo)], flags, peer)
                return
        with suppress(OSError):
            self._udp.sendto(packet, peer)

    def identify(self, peer: str) -> tuple[str, bytes]:
        """Our IP and MAC address, as a peer reaches us."""
        address = self._own_address(peer)
        return address, interfaces.mac_of(self.interfaces, address)

    def _own_address(self, peer: str) -> str:
        if not interfaces.is_wildcard(self._host):
            return self._host
        number, asked = self._ways.get(peer, (0, ""))
        if any(own.has(asked) for own in self.interfaces) and not asked.startswith("127.255."):
            return asked
        addresses = [a for own in self.interfaces if own.number == number for a in own.ipv4]
        nearest = [own for own in addresses if ipaddress.IPv4Address(peer) in own.network]
        return str((nearest or addresses)[0].ip) if addresses else interfaces.address_towards(peer)
