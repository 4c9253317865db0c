"""Sends a reply by the interface that its request came by, whatever the routing table says.

Consoles often have an address, such as 2.0.0.5, to which this machine has no route.
"""

import ipaddress
import socket
import struct
from contextlib import suppress
from typing import NamedTuple

from dm16x_bridge.inputs.sockets import interfaces
from dm16x_bridge.inputs.sockets.datagrams import destination_of, interface_of
from dm16x_bridge.inputs.sockets.interfaces import Interface
from dm16x_bridge.inputs.sockets.opening import IP_PKTINFO
from dm16x_bridge.protocols.fields import Peer

_MOST_PEERS = 512
_EVERYONE = "255.255.255.255"


class _Request(NamedTuple):
    """Says how a peer's last request reached us."""

    interface: int
    destination: str  # The address that it was sent to, which may be a broadcast address.


class Replies:
    """Sends the replies of one protocol, and remembers by which interface each peer asked."""

    def __init__(self, udp: socket.socket, host: str) -> None:
        self.interfaces: tuple[Interface, ...] = ()
        self._udp = udp
        self._host = host
        self._requests: dict[str, _Request] = {}  # By the peer's address, the oldest first.

    def note(self, peer: Peer, record: bytes) -> None:
        """Remembers how a request came. `record` is the datagram, with its origin in front."""
        self._requests.pop(peer[0], None)
        if len(self._requests) >= _MOST_PEERS:
            del self._requests[next(iter(self._requests))]
        if interface := interface_of(record):
            self._requests[peer[0]] = _Request(interface, destination_of(record))

    def send(self, packet: bytes, peer: Peer) -> None:
        """Sends a reply. A failure is ignored: the peer may be unreachable, and will ask again."""
        if request := self._requests.get(peer[0]):
            sender = socket.inet_aton(self._local_address(peer[0]))
            pktinfo = struct.pack("i4s4x", request.interface, sender)
            # No router passes such a broadcast on, so its sender is on the same cable.
            flags = socket.MSG_DONTROUTE if request.destination == _EVERYONE else 0
            with suppress(OSError):
                self._udp.sendmsg([packet], [(socket.IPPROTO_IP, IP_PKTINFO, pktinfo)], flags, peer)
                return
        with suppress(OSError):
            self._udp.sendto(packet, peer)

    def identify(self, peer: str) -> tuple[str, bytes]:
        """Returns the IP and MAC address at which a peer reaches us."""
        address = self._local_address(peer)
        return address, interfaces.mac_of(self.interfaces, address)

    def _local_address(self, peer: str) -> str:
        """Returns the address that a peer called or, after a broadcast, our nearest one."""
        if not interfaces.is_wildcard(self._host):
            return self._host
        number, destination = self._requests.get(peer, _Request(0, ""))
        is_ours = any(interface.has(destination) for interface in self.interfaces)
        if is_ours and not destination.startswith("127.255."):
            return destination
        addresses = [
            address
            for interface in self.interfaces
            if interface.number == number
            for address in interface.ipv4
        ]
        for address in addresses:
            if ipaddress.IPv4Address(peer) in address.network:
                return str(address.ip)
        return str(addresses[0].ip) if addresses else interfaces.address_towards(peer)
