"""The sockets on which Art-Net and sACN arrive, kept in step with interfaces and universes."""

import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from dm16x_bridge.config import schema
from dm16x_bridge.dmx.source import ARTNET, SACN
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.network import interfaces, sockets
from dm16x_bridge.network.datagrams import Listener, Reader, make_reader
from dm16x_bridge.network.interfaces import Interface, is_wildcard
from dm16x_bridge.network.multicast import Groups, membership
from dm16x_bridge.network.poller import Poller
from dm16x_bridge.protocols import sacn

_LOG = logging.getLogger(__name__)


class Listeners:
    """Registers each socket with the poller."""

    def __init__(
        self,
        poller: Poller,
        artnet: schema.ArtNet | None,
        sacn_settings: schema.Sacn | None,
    ) -> None:
        self.problems: list[str] = []
        self.interfaces: tuple[Interface, ...] = ()
        self.by_descriptor: dict[int, Listener] = {}
        self._readers: dict[int, Reader] = {}  # By address family.
        self._poller, self._artnet, self._sacn = poller, artnet, sacn_settings
        self._main: dict[socket.socket, str] = {}
        self._groups: dict[tuple[socket.socket, int], Groups] = {}
        # A socket that is bound to one address hears no broadcast or multicast. These do it.
        self._extra: dict[tuple[str, int], socket.socket] = {}
        try:
            if artnet:
                self._listen(ARTNET, artnet.host, artnet.port)
            if sacn_settings and is_wildcard(sacn_settings.host):
                self._listen(SACN, "0.0.0.0", sacn_settings.port)
                with suppress(BridgeError):  # Not every machine has IPv6.
                    self._listen(SACN, "::", sacn_settings.port)
            elif sacn_settings:
                self._listen(SACN, sacn_settings.host, sacn_settings.port)
        except BridgeError:
            self.close()
            raise

    def follow(self, found: tuple[Interface, ...], universes: set[int]) -> None:
        self.interfaces = found
        problems: list[str] = []
        extra: dict[tuple[str, int], Callable[[], tuple[socket.socket, str]]] = {}
        if self._artnet and (own := self._interface_of(self._artnet.host, problems)):
            subnets = [a.network for a in own.ipv4 if str(a.ip) == self._artnet.host]
            for address in ("255.255.255.255", *(str(n.broadcast_address) for n in subnets)):
                if address != self._artnet.host and not self._artnet.host.startswith("127."):
                    extra[address, own.number] = partial(self._broadcast_socket, address, own)
        if self._sacn and self._sacn.multicast:
            universes = universes | {sacn.DISCOVERY_UNIVERSE}
            if is_wildcard(self._sacn.host) or not sockets.LINUX:
                problems += self._join_everywhere(universes)
            elif own := self._interface_of(self._sacn.host, problems):
                for universe in universes:
                    group = sacn.group(universe, ipv6=":" in self._sacn.host)
                    extra[group, own.number] = partial(self._group_socket, group, own)
        for key in self._extra.keys() - extra.keys():
            self._drop(self._extra.pop(key))
        for key in extra.keys() - self._extra.keys():
            try:
                self._extra[key], protocol = extra[key]()
                self._register(self._extra[key], protocol)
            except (OSError, BridgeError) as error:
                problems.append(f"Cannot listen on {key[0]}: {error}")
                break
        self.problems = list(dict.fromkeys(problems))

    def send_artnet(self, packet: bytes, peer: tuple[str, int]) -> None:
        with suppress(OSError):  # The peer may be unreachable, and will ask again.
            next(iter(self._main)).sendto(packet, peer)

    def identify(self, peer: str) -> tuple[str, bytes]:
        assert self._artnet
        host = self._artnet.host
        address = interfaces.address_towards(peer) if is_wildcard(host) else host
        return address, interfaces.mac_of(self.interfaces, address)

    def overflows(self) -> int:
        return sum(map(sockets.overflows, [*self._main, *list(self._extra.values())]))

    def close(self) -> None:
        for groups in self._groups.values():
            groups.close()
        for udp in (*self._main, *self._extra.values()):
            self._drop(udp)

    def _listen(self, protocol: str, host: str, port: int) -> None:
        udp, shared = sockets.bind_udp(host, port, protocol)
        if shared and host != "::":
            _LOG.warning(sockets.SHARED.format(port=port))
        self._main[udp] = protocol
        self._register(udp, protocol)

    def _register(self, udp: socket.socket, protocol: str) -> None:
        if udp.family not in self._readers:
            self._readers[udp.family] = make_reader()
        self.by_descriptor[udp.fileno()] = Listener(udp, protocol, self._readers[udp.family])
        self._poller.register(udp.fileno())

    def _drop(self, udp: socket.socket) -> None:
        self._poller.unregister(udp.fileno())
        del self.by_descriptor[udp.fileno()]
        udp.close()

    def _interface_of(self, host: str, problems: list[str]) -> Interface | None:
        if is_wildcard(host) or not sockets.LINUX:
            return None
        own = next((interface for interface in self.interfaces if interface.has(host)), None)
        if own is None:
            problems.append(interfaces.not_here(host))
        return own

    def _join_everywhere(self, universes: set[int]) -> list[str]:
        wanted = {
            (udp, own.number): own
            for udp, protocol in self._main.items()
            for own in self.interfaces
            if protocol == SACN and (own.ipv6 if udp.family == socket.AF_INET6 else own.ipv4)
        }
        for key in self._groups.keys() - wanted.keys():
            self._groups.pop(key).close()
        for key, own in wanted.items():
            if key not in self._groups:
                self._groups[key] = Groups(key[0], own)
            self._groups[key].follow(universes)
        return [groups.failure for groups in self._groups.values() if groups.failure]

    def _broadcast_socket(self, address: str, own: Interface) -> tuple[socket.socket, str]:
        assert self._artnet
        udp, _ = sockets.bind_udp(address, self._artnet.port, ARTNET, own.name)
        return udp, ARTNET

    def _group_socket(self, group: str, own: Interface) -> tuple[socket.socket, str]:
        assert self._sacn
        udp, _ = sockets.bind_udp(group, self._sacn.port, SACN, own.name)
        level, join, _, value = membership(group, own)
        try:
            udp.setsockopt(level, join, value)
        except OSError:
            udp.close()
            raise
        return udp, SACN
