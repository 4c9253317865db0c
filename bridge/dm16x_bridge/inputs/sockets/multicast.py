"""Joins any number of multicast groups on one interface."""

import socket
import struct
from contextlib import suppress
from typing import NamedTuple

from dm16x_bridge.inputs.sockets.interfaces import Interface
from dm16x_bridge.inputs.sockets.opening import LINUX
from dm16x_bridge.protocols import sacn

_GROUPS_ON_A_SOCKET = 20  # Linux's default limit.


class Membership(NamedTuple):
    """Holds the arguments of `setsockopt` that join and leave one group on one interface."""

    level: int
    join_option: int
    leave_option: int
    value: bytes

    def join(self, udp: socket.socket) -> None:
        udp.setsockopt(self.level, self.join_option, self.value)

    def leave(self, udp: socket.socket) -> None:
        udp.setsockopt(self.level, self.leave_option, self.value)


def membership(group: str, interface: Interface) -> Membership:
    """Returns the membership of an IPv4 or IPv6 group on an interface."""
    if ":" in group:
        value = socket.inet_pton(socket.AF_INET6, group) + struct.pack("I", interface.number)
        return Membership(
            socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, socket.IPV6_LEAVE_GROUP, value
        )
    # Linux takes the interface by number, so the membership outlives a change of address.
    # Linux ignores the last four bytes. qemu-user needs them, to run an Arm build on a PC.
    where = struct.pack("4xi4x", interface.number) if LINUX else interface.ipv4[0].ip.packed
    value = socket.inet_aton(group) + where
    return Membership(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.IP_DROP_MEMBERSHIP, value)


class MulticastGroups:
    """Keeps one socket in the sACN groups of the wanted universes, on one interface.

    Linux allows a socket few groups. But a socket that is bound to all addresses receives the
    groups that any socket has joined. So spare sockets hold the memberships, and one receives all
    packets in their order. Other systems allow more groups, and want them on the receiving socket.
    """

    def __init__(self, receiver: socket.socket, interface: Interface) -> None:
        self.failure: str | None = None
        self._receiver = receiver
        self._interface = interface
        self._holders: dict[socket.socket, set[int]] = {}

    def follow(self, universes: set[int]) -> None:
        """Joins the groups of these universes, and leaves all others."""
        joined: set[int] = set()
        for holder, held in self._holders.items():
            for universe in held - universes:
                with suppress(OSError):
                    self._membership(universe).leave(holder)
            held &= universes
            joined |= held
        try:
            for universe in sorted(universes - joined):
                holder = self._holder_with_room()
                self._membership(universe).join(holder)
                self._holders[holder].add(universe)
            self.failure = None
        except OSError as error:
            self.failure = f"Cannot join sACN groups on {self._interface.name}: {error.strerror}."

    def close(self) -> None:
        self.follow(set())
        for holder in self._holders.keys() - {self._receiver}:
            holder.close()

    def _membership(self, universe: int) -> Membership:
        ipv6 = self._receiver.family == socket.AF_INET6
        return membership(sacn.group(universe, ipv6=ipv6), self._interface)

    def _holder_with_room(self) -> socket.socket:
        for holder, held in self._holders.items():
            if len(held) < _GROUPS_ON_A_SOCKET or not LINUX:
                return holder
        new = socket.socket(self._receiver.family, socket.SOCK_DGRAM) if LINUX else self._receiver
        self._holders[new] = set()
        return new
