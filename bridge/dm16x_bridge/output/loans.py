"""Records which buses set-up has borrowed from the running bridge.

A chain on such a bus keeps its lights, ids and faults, but leaves its devices alone. The record
belongs to the process, as the devices do, so it also holds for a chain that a reload brings in.
"""

from collections.abc import Iterable

from dm16x_bridge.config.model import BITBANG, Chain

_lent: set[str] = set()


def lend(chains: Iterable[Chain]) -> None:
    """Marks the buses of these chains as on loan. Call `Bus.follow_loans` afterwards."""
    _lent.update(_bus_of(chain) for chain in chains if not chain.simulated)


def take_back() -> None:
    """Ends every loan."""
    _lent.clear()


def is_lent(chain: Chain) -> bool:
    return _bus_of(chain) in _lent


def _bus_of(chain: Chain) -> str:
    wiring = chain.wiring
    return f"clock on GPIO {wiring.pins.get('clock')}" if wiring.spi == BITBANG else wiring.bus
