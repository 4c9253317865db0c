"""Moves from one configuration to the next, touching only the chains that differ."""

from collections.abc import Callable, Mapping

from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.output.connection import check_devices


class BusChange:
    def __init__(self, running: Mapping[str, Bus], open_bus: Callable[[Chain, bool], Bus]) -> None:
        self.buses = dict(running)
        self._running, self._open_bus = dict(running), open_bus
        self._left_lit: set[str] = set()

    def prepare(self, config: Config, *, may_wait: bool = False) -> None:
        """Stops the buses that `config` changes, and opens new ones.

        A device that cannot be opened raises BridgeError, unless its chain has none now either.
        """
        waiting = {i for i, bus in self.buses.items() if bus.is_offline}
        waiting |= config.chains.keys() if may_wait else set()
        for wanted in config.chains.values():
            running = self.buses.get(wanted.id)
            if wanted.id not in waiting and (running is None or running.chain != wanted):
                check_devices(wanted)  # Before any light goes out for it.
        for chain_id, bus in list(self.buses.items()):
            chain = config.chains.get(chain_id)
            if chain == bus.chain:
                continue
            del self.buses[chain_id]
            if self._running.pop(chain_id, None) is None:
                bus.close()
                continue
            if chain and _same_chips(chain, bus.chain):
                bus.hold_at_stop = True
                self._left_lit.add(chain_id)
            bus.ask_to_stop()
            bus.join()
        for chain in config.chains.values():
            if chain.id not in self.buses:
                self.buses[chain.id] = self._open_bus(chain, chain.id in waiting)
        self.buses = {chain_id: self.buses[chain_id] for chain_id in config.chains}

    def start(self) -> None:
        for chain_id, bus in self.buses.items():
            if chain_id not in self._running:
                bus.start(lit=chain_id in self._left_lit)


def _same_chips(one: Chain, other: Chain) -> bool:
    """Whether the same chips hang on the same wires, and can stay lit while the driver changes."""
    facts = [
        (
            own.settings.spec,
            own.settings.count,
            own.wiring.spi,
            own.wiring.pins,
            own.wiring.pwm_clock,
        )
        for own in (one, other)
    ]
    return facts[0] == facts[1]
