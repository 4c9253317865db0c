"""Joins any number of multicast groups on one interface."""

import socket
import struct
from contextlib import suppress

from dm16x_bridge.inputs.sockets.interfaces import Interface
from dm16x_bridge.inputs.sockets.opening import LINUX
from dm16x_bridge.protocols import sacn

_GROUPS_ON_A_SOCKET = 20  # Linux's default limit.


def membership(group: str, interface: Interface) -> tuple[int, int, int, bytes]:
    """The socket option's level, its names for joining and leaving, and its value."""
    if ":" in group:
        value = socket.inet_pton(socket.AF_INET6, group) + struct.pack("I", interface.number)
        return socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, socket.IPV6_LEAVE_GROUP, value
    # By number on Linux, where a membership then outlives a change of address.
    # Linux ignores the last four bytes. qemu-user needs them, to run an Arm build on a PC.
    where = struct.pack("4xi4x", interface.number) if LINUX else interface.ipv4[0].ip.packed
    value = socket.inet_aton(group) + where
    return socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.IP_DROP_MEMBERSHIP, value


class MulticastGroups:
    """Linux hands a socket that is bound to all addresses the groups that any socket has joined.

    So spare sockets hold the memberships, and one socket receives all packets in their order.
    Other systems allow more groups, and want them on the receiving socket.
    """

    def __init__(self, receiver: socket.socket, interface: Interface) -> None:
        self.failure: str | None = None
        self._receiver, self._interface = receiver, interface
        self._holders: dict[socket.socket, set[int]] = {}

    def follow(self, universes: set[int]) -> None:
        joined: set[int] = set()
        for holder, own in self._holders.items():
            for universe in own - universes:
                level, _, leave, value = self._membership(universe)
                with suppress(OSError):
                    holder.setsockopt(level, leave, value)
            own &= universes
            joined |= own
        try:
            for universe in sorted(universes - joined):
                level, join, _, value = self._membership(universe)
                holder = self._holder()
                holder.setsockopt(level, join, value)
                self._holders[holder].add(universe)
            self.failure = None
        except OSError as error:
            self.failure = f"Cannot join sACN groups on {self._interface.name}: {error.strerror}."

    def close(self) -> None:
        self.follow(set())
        for holder in self._holders.keys() - {self._receiver}:
            holder.close()

    def _membership(self, universe: int) -> tuple[int, int, int, bytes]:
        ipv6 = self._receiver.family == socket.AF_INET6
        return membership(sacn.group(universe, ipv6=ipv6), self._interface)

    def _holder(self) -> socket.socket:
        for holder, own in self._holders.items():
            if len(own) < _GROUPS_ON_A_SOCKET or not LINUX:
                return holder
        new = socket.socket(self._receiver.family, socket.SOCK_DGRAM) if LINUX else self._receiver
        self._holders[new] = set()
        return new
