"""Writes the verdicts as a report that an owner can paste in public."""

import platform
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.commissioning.verdicts import Verdicts
from dm16x_bridge.config import edit
from dm16x_bridge.config.model import Chain
from dm16x_bridge.text import printable
from dm16x_bridge.version import __version__


def report(results: Iterable[tuple[Chain, Verdicts]]) -> str:
    """Returns the report. It holds no address and no token."""
    machine = platform.machine()
    with suppress(OSError):
        machine = printable(Path("/proc/device-tree/model").read_text().rstrip("\0"))
    parts = [f"dm16x-bridge {__version__} on {machine}, {platform.system()} {platform.release()}"]
    for chain, verdicts in results:
        lines = [_heading(chain)]
        for assumption, result, detail in verdicts.all.values():
            lines.append(f"  {result:10}{assumption}. {detail}".rstrip())
        if verdicts.corrections:
            lines += ["Corrections:", *edit.as_text(verdicts.corrections).split("\n")]
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def _heading(chain: Chain) -> str:
    settings = chain.settings
    chips = f"{settings.count} x {settings.spec.name.upper()}"
    readback = "with" if settings.readback else "without"
    return f"Chain {chain.id}: stated as {chips} on {chain.wiring.spi}, {readback} readback"
