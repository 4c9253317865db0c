"""Drives one chain from a script, with no network and no stored state."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from dm16x_bridge.config.load import load_config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.frames import frame_of
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.text import either, quoted


class LedChain:
    """Drives a running chain. Get one from `open_chain`."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    @property
    def outputs(self) -> int:
        return self._bus.chain.settings.outputs

    @property
    def top(self) -> int:
        """Returns the level of an output at full."""
        return self._bus.chain.settings.fine_top

    @property
    def link(self) -> str:
        """Returns the state of the readback wire: "ok", "broken" or "unknown"."""
        return self._bus.health().link

    @property
    def faults(self) -> list[tuple[int, str]]:
        """Returns each known fault, as its output and "open" or "short"."""
        return list(self._bus.health().faults)

    @property
    def thermal(self) -> list[str]:
        """Returns, for each chip, one of "ok", "alarm", "shutdown" and "unknown"."""
        return list(self._bus.health().thermal)

    def show(self, levels: Sequence[int]) -> None:
        """Takes a level from 0 to `top` for each output, and returns at once."""
        frame = np.array(list(levels) if isinstance(levels, bytes) else levels)
        if frame.shape != (self.outputs,) or frame.dtype.kind not in "iu":
            raise BridgeError(f"Give {self.outputs} whole numbers, one for each output.")
        if frame.min() < 0 or frame.max() > self.top:
            raise BridgeError(f"Levels run from 0 to {self.top} on this chain.")
        self._bus.submit(frame_of(frame))

    def levels(self) -> list[int]:
        """Returns each output's PWM word, once the last frame has gone out."""
        return self._bus.call(self._bus.levels).result(timeout=5)


@contextmanager
def open_chain(file: Path | str, chain_id: str) -> Iterator[LedChain]:
    """Starts a chain of a configuration file, dark, and stops it safely. Raises BridgeError."""
    chains = load_config(file).chains
    if chain_id not in chains:
        raise BridgeError(
            f"There is no chain {quoted(chain_id)}. Use {either(map(quoted, chains))}."
        )
    bus = Bus(chains[chain_id], FaultTable(chains[chain_id].settings))
    bus.leave_out(bus.chain.unused_outputs())
    bus.start()
    try:
        yield LedChain(bus)
    finally:
        bus.ask_to_stop()
        bus.join()
