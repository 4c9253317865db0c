"""Keeps the sockets of one protocol in step with the interfaces and the universes."""

import socket
from contextlib import suppress
from typing import NamedTuple

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.merge.source import ARTNET, DDP, SACN
from dm16x_bridge.inputs.sockets import interfaces, opening
from dm16x_bridge.inputs.sockets.datagrams import BatchReader, RecordFormat, make_reader
from dm16x_bridge.inputs.sockets.interfaces import Interface, is_wildcard
from dm16x_bridge.inputs.sockets.multicast import MulticastGroups, membership
from dm16x_bridge.inputs.sockets.packet_queues import OrderedQueue, PacketQueue, SocketQueue
from dm16x_bridge.inputs.sockets.replies import Replies
from dm16x_bridge.protocols import sacn

_LONGEST_DATAGRAM = {ARTNET: 1472, SACN: 1472, DDP: 65_507}
_MOST_MEMBERSHIPS = 16_000  # Over all interfaces. Twenty take a socket.


class Binding(NamedTuple):
    """Holds the settings that decide which sockets a protocol needs."""

    protocol: str
    host: str
    port: int
    multicast: bool = False


class ProtocolSockets:
    """Listens for one protocol.

    A socket that is bound to all addresses hears everything. One that is bound to a single address
    hears no broadcast or multicast, so it gets an extra socket for each such address.
    """

    def __init__(self, binding: Binding) -> None:
        """Opens the main sockets, or raises BridgeError."""
        self.binding = binding
        self.main: list[socket.socket] = []
        self.queues: list[PacketQueue] = []
        self.replies: Replies | None = None
        # These are keyed by the receiving socket and the interface's number.
        self._groups: dict[tuple[socket.socket, int], MulticastGroups] = {}
        self._ordered: OrderedQueue | None = None  # Only for a single address.
        self._extra: dict[tuple[str, int], socket.socket] = {}  # By address and interface.
        if binding.protocol == SACN and is_wildcard(binding.host):
            self._listen("0.0.0.0")
            with suppress(BridgeError):  # Not every machine has IPv6.
                self._listen("::")
        else:
            self._listen(binding.host)

    def follow(self, found: tuple[Interface, ...], universes: set[int]) -> list[str]:
        """Listens on these interfaces for these universes. Returns what could not be done."""
        if self.replies:
            self.replies.interfaces = found
        joined = universes | {sacn.DISCOVERY_UNIVERSE} if self.binding.multicast else set()
        if self._ordered:
            return self._follow_one_address(self._ordered, found, joined)
        if self.binding.protocol == SACN:
            return self._join_everywhere(found, joined)
        return []

    def overflows(self) -> int:
        return sum(map(opening.overflows, [*self.main, *list(self._extra.values())]))

    def close(self) -> None:
        for groups in self._groups.values():
            groups.close()
        if self._ordered:
            self._ordered.close()
        for udp in (*self.main, *self._extra.values()):
            udp.close()

    def _listen(self, host: str) -> None:
        protocol = self.binding.protocol
        udp, _ = opening.bind_udp(host, self.binding.port, protocol)
        self.main.append(udp)
        record_format = self._set_options(udp)
        if record_format.has_stamps:
            self._ordered = OrderedQueue(protocol, BatchReader(record_format))
            self._ordered.add(udp)
            self.queues.append(self._ordered)
        else:
            self.queues.append(SocketQueue(udp, protocol, make_reader(record_format)))
        if protocol != SACN:
            self.replies = Replies(udp, host)

    def _set_options(self, udp: socket.socket) -> RecordFormat:
        """Asks Linux for each packet's interface or arrival time, where those are needed."""
        has_pktinfo = opening.LINUX and self.binding.protocol != SACN
        has_stamps = opening.LINUX and not is_wildcard(self.binding.host)
        if has_pktinfo:
            udp.setsockopt(socket.IPPROTO_IP, opening.IP_PKTINFO, 1)
        if has_stamps:
            udp.setsockopt(socket.SOL_SOCKET, opening.SO_TIMESTAMPNS, 1)
        return RecordFormat(_LONGEST_DATAGRAM[self.binding.protocol], has_pktinfo, has_stamps)

    def _follow_one_address(
        self, queue: OrderedQueue, found: tuple[Interface, ...], universes: set[int]
    ) -> list[str]:
        """Keeps an extra socket open for each group and each broadcast address of the host."""
        host = self.binding.host
        interface = next((candidate for candidate in found if candidate.has(host)), None)
        wanted = set[tuple[str, int]]()
        if interface:
            groups = [sacn.group(number, ipv6=":" in host) for number in universes]
            addresses = groups + _broadcasts(interface, host)
            wanted = {(address, interface.number) for address in addresses}
        for key in self._extra.keys() - wanted:
            queue.remove(self._extra[key])
            self._extra.pop(key).close()
        if interface is None:
            return [interfaces.not_here(host)]
        for address, number in wanted - self._extra.keys():
            try:
                udp = self._open_extra(address, interface)
            except (OSError, BridgeError) as error:
                return [f"Cannot listen on {address}: {error}"]
            self._extra[address, number] = udp
            queue.add(udp)
        return []

    def _open_extra(self, address: str, interface: Interface) -> socket.socket:
        binding = self.binding
        udp, _ = opening.bind_udp(address, binding.port, binding.protocol, interface.name)
        try:
            self._set_options(udp)
            if address.startswith(("239.", "ff18:")):
                membership(address, interface).join(udp)
        except OSError:
            udp.close()
            raise
        return udp

    def _join_everywhere(self, found: tuple[Interface, ...], universes: set[int]) -> list[str]:
        """Joins the universes' groups on every interface, as far as the memberships go round."""
        max_interfaces = max(_MOST_MEMBERSHIPS // max(len(universes), 1), 16)
        wanted = {
            (udp, interface.number): interface
            for udp in self.main
            for interface in found[:max_interfaces]
            if (interface.ipv6 if udp.family == socket.AF_INET6 else interface.hears_ipv4)
        }
        for key in self._groups.keys() - wanted.keys():
            self._groups.pop(key).close()
        for key, interface in wanted.items():
            if key not in self._groups:
                self._groups[key] = MulticastGroups(key[0], interface)
            self._groups[key].follow(universes)
        problems = [groups.failure for groups in self._groups.values() if groups.failure]
        if universes:
            problems += interfaces.filtered_cables(found)
        if left_out := [interface.name for interface in found[max_interfaces:] if interface.ipv4]:
            problems.append(
                f"With so many universes, sACN multicast is heard on only {max_interfaces} "
                f"interfaces, and not on {', '.join(left_out[:5])}. "
                'Set "sacn.host" to the console\'s one.'
            )
        return problems


def _broadcasts(interface: Interface, host: str) -> list[str]:
    if ":" in host or host.startswith("127."):
        return []
    subnets = [
        str(address.network.broadcast_address)
        for address in interface.ipv4
        if str(address.ip) == host
    ]
    return [address for address in ("255.255.255.255", *subnets) if address != host]
