"""Sums up a chain's health at one moment, for other threads to read."""

from dataclasses import dataclass, field

import numpy as np

from dm16x_bridge.hardware.chips.driver import Flags
from dm16x_bridge.health.fault_table import Fault, FaultTable


@dataclass(frozen=True, eq=False)
class ChainHealth:
    """Holds a copy of a chain's health, which never changes."""

    link: str
    thermal: list[str]
    faults: list[Fault]
    untested: dict[str, Flags] = field(repr=False)  # By kind of fault, and always for "open".
    unused: Flags = field(repr=False)  # These are always among the untested.
    critical: list[int]  # The DM164s whose 170 °C flag is set.
    problem: str | None = None
    testing: bool = False

    def count_untested(self, kind: str = "open") -> int:
        """Counts the outputs in use that are untested for this kind of fault.

        An LED with another kind of fault is left out: it does not show that this kind was tested.
        """
        untested = int(np.count_nonzero(self.untested[kind]))
        unused = int(np.count_nonzero(self.unused))
        others = {output for output, its_kind in self.faults if its_kind != kind}
        return untested_in_use(len(self.unused) - len(others), untested, unused)


def untested_in_use(outputs: int, untested: int, unused: int) -> int:
    """Returns the number of untested outputs without the unused ones.

    While no output at all is tested, it returns them all, which clients show as "unknown".
    """
    return untested if untested >= outputs else untested - unused


def summarise(
    fault_table: FaultTable, link: str, problem: str | None, testing: bool
) -> ChainHealth:
    """Returns a copy of the chain's health. With a broken link, only known LED faults are kept."""
    link_broken = link == "broken"
    kinds = {"open", *fault_table.outputs}
    thermal = fault_table.thermal()
    return ChainHealth(
        link=link,
        thermal=["unknown"] * len(thermal) if link_broken else thermal,
        faults=fault_table.faults,
        untested={kind: fault_table.untested(kind, link_broken=link_broken) for kind in kinds},
        unused=fault_table.unused,
        critical=[] if link_broken else np.flatnonzero(fault_table.critical.faulty).tolist(),
        problem=problem,
        testing=testing,
    )
