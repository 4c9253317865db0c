"""The sockets on which each protocol arrives, kept in step with interfaces and universes."""

import socket
from contextlib import suppress

from dm16x_bridge.config.model import Config
from dm16x_bridge.dmx.source import ARTNET, DDP, SACN
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.network import interfaces, sockets
from dm16x_bridge.network.datagrams import BatchReader, Kind, make_reader
from dm16x_bridge.network.inlets import Inlet, OrderedInlet, SocketInlet
from dm16x_bridge.network.interfaces import Interface, is_wildcard
from dm16x_bridge.network.multicast import Groups, membership
from dm16x_bridge.network.poller import Poller
from dm16x_bridge.network.replies import Replies
from dm16x_bridge.protocols import sacn

_LONGEST = {ARTNET: 1472, SACN: 1472, DDP: 65_507}
_MOST_MEMBERSHIPS = 16_000  # Over all interfaces. Twenty take a socket.
_Extra = tuple[str, str, int]  # A protocol, a broadcast or multicast address, and an interface.


class Listeners:
    """Registers each inlet with the poller."""

    def __init__(self, poller: Poller, config: Config) -> None:
        self.problems: list[str] = []
        self.interfaces: tuple[Interface, ...] = ()
        self.by_descriptor: dict[int, Inlet] = {}
        self.replies: dict[str, Replies] = {}
        self.main: dict[socket.socket, str] = {}
        self._poller = poller
        self._multicast = bool(config.sacn and config.sacn.multicast)
        self._bound = {name: (own.host, own.port) for name, own in config.inputs.items()}
        self._groups: dict[tuple[socket.socket, int], Groups] = {}
        self._ordered: dict[str, OrderedInlet] = {}
        self._extra: dict[_Extra, socket.socket] = {}
        try:
            for protocol, (host, _) in self._bound.items():
                if protocol == SACN and is_wildcard(host):
                    self._listen(SACN, "0.0.0.0")
                    with suppress(BridgeError):  # Not every machine has IPv6.
                        self._listen(SACN, "::")
                else:
                    self._listen(protocol, host)
        except BridgeError:
            self.close()
            raise

    def follow(self, found: tuple[Interface, ...], universes: set[int]) -> None:
        self.interfaces = found
        for replies in self.replies.values():
            replies.interfaces = found
        universes = universes | {sacn.DISCOVERY_UNIVERSE} if self._multicast else set()
        problems = self._join_everywhere(universes) if SACN not in self._ordered else []
        wanted: dict[_Extra, Interface] = {}
        for protocol in self._ordered:
            host = self._bound[protocol][0]
            own = next((interface for interface in found if interface.has(host)), None)
            if own is None:
                problems.append(interfaces.not_here(host))
                continue
            groups = [sacn.group(number, ipv6=":" in host) for number in universes]
            addresses = groups if protocol == SACN else []
            wanted |= {(protocol, a, own.number): own for a in addresses + _broadcasts(own, host)}
        for key in self._extra.keys() - wanted.keys():
            self._ordered[key[0]].remove(self._extra[key])
            self._extra.pop(key).close()
        for key in wanted.keys() - self._extra.keys():
            try:
                self._extra[key] = self._open_extra(key[0], key[1], wanted[key])
            except (OSError, BridgeError) as error:
                problems.append(f"Cannot listen on {key[1]}: {error}")
                break
        self.problems = list(dict.fromkeys(problems))

    def overflows(self) -> int:
        return sum(map(sockets.overflows, [*self.main, *list(self._extra.values())]))

    def close(self) -> None:
        for descriptor in self.by_descriptor:
            self._poller.unregister(descriptor)
        self.by_descriptor.clear()
        for groups in self._groups.values():
            groups.close()
        for inlet in self._ordered.values():
            inlet.close()
        for udp in (*self.main, *self._extra.values()):
            udp.close()

    def _listen(self, protocol: str, host: str) -> None:
        udp, _ = sockets.bind_udp(host, self._bound[protocol][1], protocol)
        self.main[udp] = protocol
        kind = self._prepare(udp, protocol)
        inlet: Inlet
        if kind.has_stamps:
            inlet = self._ordered[protocol] = OrderedInlet(protocol, BatchReader(kind))
            inlet.add(udp)
        else:
            inlet = SocketInlet(udp, protocol, make_reader(kind))
        if protocol != SACN:
            self.replies[protocol] = Replies(udp, host)
        self.by_descriptor[inlet.descriptor] = inlet
        self._poller.register(inlet.descriptor)

    def _prepare(self, udp: socket.socket, protocol: str) -> Kind:
        has_pktinfo = sockets.LINUX and protocol != SACN
        has_stamps = sockets.LINUX and not is_wildcard(self._bound[protocol][0])
        if has_pktinfo:
            udp.setsockopt(socket.IPPROTO_IP, sockets.IP_PKTINFO, 1)
        if has_stamps:
            udp.setsockopt(socket.SOL_SOCKET, sockets.SO_TIMESTAMPNS, 1)
        return Kind(_LONGEST[protocol], has_pktinfo, has_stamps)

    def _open_extra(self, protocol: str, address: str, own: Interface) -> socket.socket:
        udp, _ = sockets.bind_udp(address, self._bound[protocol][1], protocol, own.name)
        try:
            self._prepare(udp, protocol)
            if address.startswith(("239.", "ff18:")):
                level, join, _, value = membership(address, own)
                udp.setsockopt(level, join, value)
        except OSError:
            udp.close()
            raise
        self._ordered[protocol].add(udp)
        return udp

    def _join_everywhere(self, universes: set[int]) -> list[str]:
        room = max(_MOST_MEMBERSHIPS // max(len(universes), 1), 16)
        wanted = {
            (udp, own.number): own
            for udp, protocol in self.main.items()
            for own in self.interfaces[:room]
            if protocol == SACN and (own.ipv6 if udp.family == socket.AF_INET6 else own.ipv4)
        }
        for key in self._groups.keys() - wanted.keys():
            self._groups.pop(key).close()
        for key, own in wanted.items():
            if key not in self._groups:
                self._groups[key] = Groups(key[0], own)
            self._groups[key].follow(universes)
        problems = [groups.failure for groups in self._groups.values() if groups.failure]
        if left_out := [own.name for own in self.interfaces[room:] if own.ipv4]:
            problems.append(
                f"With so many universes, sACN multicast is heard on only {room} interfaces, and "
                f'not on {", ".join(left_out[:5])}. Set "sacn.host" to the console\'s one.'
            )
        return problems


def _broadcasts(own: Interface, host: str) -> list[str]:
    if ":" in host or host.startswith("127."):
        return []
    subnets = [str(a.network.broadcast_address) for a in own.ipv4 if str(a.ip) == host]
    return [address for address in ("255.255.255.255", *subnets) if address != host]
