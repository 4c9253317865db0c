"""Lists the known chips. A new one needs its driver, its simulator and a line here."""

from typing import NamedTuple

from dm16x_bridge.hardware.chips.dm63x import DM633, DM634, Dm63x
from dm16x_bridge.hardware.chips.dm163 import DM163, Dm163, Dm163Matrix
from dm16x_bridge.hardware.chips.dm164 import DM164, Dm164
from dm16x_bridge.hardware.chips.driver import DirectDriver, MatrixDriver
from dm16x_bridge.hardware.chips.spec import ChipSpec
from dm16x_bridge.hardware.simulator.chain import SimulatedChain
from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm633, SimulatedDm634
from dm16x_bridge.hardware.simulator.dm163 import SimulatedDm163
from dm16x_bridge.hardware.simulator.dm164 import SimulatedDm164


class Chip(NamedTuple):
    """Names a chip's facts, its drivers and its simulator."""

    spec: ChipSpec
    driver: type[DirectDriver]
    simulator: type[SimulatedChain]
    matrix_driver: type[MatrixDriver] | None = None


CHIPS = {
    chip.spec.name: chip
    for chip in (
        Chip(DM163, Dm163, SimulatedDm163, Dm163Matrix),
        Chip(DM164, Dm164, SimulatedDm164),
        Chip(DM633, Dm63x, SimulatedDm633),
        Chip(DM634, Dm63x, SimulatedDm634),
    )
}
