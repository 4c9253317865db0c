"""Replaces the buses of the chains that a new configuration changes."""

from collections.abc import Callable, Mapping

from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.output.connection import check_devices

OpenBus = Callable[[Chain, bool], Bus]  # The flag says whether it may wait for a missing device.


class BusChange:
    """Changes buses in two steps: `prepare` opens the new ones, and `start` runs them."""

    def __init__(self, running: Mapping[str, Bus], open_bus: OpenBus) -> None:
        self.buses = dict(running)
        self._running = dict(running)
        self._open_bus = open_bus
        self._left_lit: set[str] = set()

    def prepare(self, config: Config, *, may_wait: bool = False) -> None:
        """Stops the buses that `config` changes, and opens new ones.

        A device that cannot be opened raises BridgeError, unless `may_wait` is set or its chain is
        offline already.
        """
        may_be_offline = {chain_id for chain_id, bus in self.buses.items() if bus.is_offline}
        if may_wait:
            may_be_offline.update(config.chains)
        for chain in config.chains.values():
            bus = self.buses.get(chain.id)
            is_changed = bus is None or bus.chain != chain
            if is_changed and chain.id not in may_be_offline:
                check_devices(chain)  # A missing device is found before any light goes out.
        for chain_id, bus in list(self.buses.items()):
            successor = config.chains.get(chain_id)
            if successor != bus.chain:
                self._stop(chain_id, successor)
        for chain in config.chains.values():
            if chain.id not in self.buses:
                self.buses[chain.id] = self._open_bus(chain, chain.id in may_be_offline)
        self.buses = {chain_id: self.buses[chain_id] for chain_id in config.chains}

    def _stop(self, chain_id: str, successor: Chain | None) -> None:
        """Ends a chain's bus. Its LEDs stay lit if `successor` drives the same chips."""
        bus = self.buses.pop(chain_id)
        was_running = self._running.pop(chain_id, None) is not None
        if not was_running:
            bus.close()
            return
        if successor and _same_chips(successor, bus.chain):
            bus.hold_at_stop = True
            self._left_lit.add(chain_id)
        bus.ask_to_stop()
        bus.join()

    def start(self) -> None:
        for chain_id, bus in self.buses.items():
            if chain_id not in self._running:
                bus.start(lit=chain_id in self._left_lit)


def _same_chips(one: Chain, other: Chain) -> bool:
    """Returns whether two chains are the same chips on the same wires."""
    return (
        one.settings.spec == other.settings.spec
        and one.settings.count == other.settings.count
        and one.wiring.spi == other.wiring.spi
        and one.wiring.pins == other.wiring.pins
        and one.wiring.pwm_clock == other.wiring.pwm_clock
    )
