"""Manages the sockets of all the protocols that the configuration turns on."""

import socket
from collections.abc import Mapping

from dm16x_bridge.config import schema
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.sockets.interfaces import Interface
from dm16x_bridge.inputs.sockets.packet_queues import PacketQueue
from dm16x_bridge.inputs.sockets.poller import Poller
from dm16x_bridge.inputs.sockets.protocol_sockets import Binding, ProtocolSockets
from dm16x_bridge.inputs.sockets.replies import Replies

# The sockets that a configuration needs. None stands for a port that cannot be had just now.
SocketSet = Mapping[Binding, ProtocolSockets | None]


def bindings_of(config: Config) -> list[Binding]:
    return [
        Binding(
            protocol,
            section.host,
            section.port,
            multicast=isinstance(section, schema.Sacn) and section.multicast,
        )
        for protocol, section in config.inputs.items()
    ]


class Listeners:
    """Holds the sockets in use, and registers them with the engine's poller.

    A change has two steps, so that a refused one leaves every stream as it was. `prepare` opens
    the new sockets beside the old ones. Then `adopt` switches to them, or `discard` closes them.
    """

    def __init__(self, poller: Poller) -> None:
        self.problems: list[str] = []
        self.interfaces: tuple[Interface, ...] = ()
        self.by_descriptor: dict[int, PacketQueue] = {}
        self.replies: dict[str, Replies] = {}
        self._poller = poller
        self._in_use: SocketSet = {}

    @property
    def main(self) -> list[socket.socket]:
        """Returns each protocol's main sockets, without those for groups and broadcasts."""
        return [udp for opened in _opened(self._in_use) for udp in opened.main]

    def prepare(self, config: Config, *, may_wait: bool = False) -> SocketSet:
        """Opens the sockets that `config` needs and that are not in use yet, on any thread.

        A port that cannot be had raises BridgeError, unless `may_wait` is set or the bridge is
        already waiting for that port.
        """
        prepared: dict[Binding, ProtocolSockets | None] = {}
        for binding in bindings_of(config):
            try:
                is_known = binding in self._in_use
                prepared[binding] = self._in_use[binding] if is_known else ProtocolSockets(binding)
            except BridgeError:
                if not may_wait:
                    self.discard(prepared)
                    raise
                prepared[binding] = None
        return prepared

    def discard(self, prepared: SocketSet) -> None:
        """Closes the prepared sockets that were not in use before."""
        for opened in _opened(prepared):
            if opened not in self._in_use.values():
                opened.close()

    def adopt(self, prepared: SocketSet) -> None:
        """Switches to the prepared sockets, and closes those that are no longer needed."""
        old = _opened(self._in_use)
        self._in_use = {
            binding: self._in_use.get(binding) or opened for binding, opened in prepared.items()
        }
        new = _opened(self._in_use)
        for opened in old:
            if opened not in new:
                self._remove(opened)
        for opened in new:
            if opened not in old:
                self._add(opened)
        self.replies = {
            opened.binding.protocol: opened.replies for opened in new if opened.replies is not None
        }

    def follow(self, interfaces: tuple[Interface, ...], universes: set[int]) -> None:
        """Listens on these interfaces for these universes, and tries each missing port again."""
        self.interfaces = interfaces
        problems = self._open_missing()
        for opened in _opened(self._in_use):
            problems += opened.follow(interfaces, universes)
        self.problems = list(dict.fromkeys(problems))

    def overflows(self) -> int:
        """Returns how many datagrams Linux has dropped because a socket's buffer was full."""
        return sum(opened.overflows() for opened in _opened(self._in_use))

    def close(self) -> None:
        self.adopt({})

    def _open_missing(self) -> list[str]:
        problems = []
        for binding, opened in self._in_use.items():
            if opened is None:
                try:
                    self.adopt({**self._in_use, binding: ProtocolSockets(binding)})
                except BridgeError as error:
                    problems.append(str(error))
        return problems

    def _add(self, opened: ProtocolSockets) -> None:
        for queue in opened.queues:
            self.by_descriptor[queue.descriptor] = queue
            self._poller.register(queue.descriptor)

    def _remove(self, opened: ProtocolSockets) -> None:
        for queue in opened.queues:
            del self.by_descriptor[queue.descriptor]
            self._poller.unregister(queue.descriptor)
        opened.close()


def _opened(socket_set: SocketSet) -> list[ProtocolSockets]:
    return [opened for opened in socket_set.values() if opened is not None]
