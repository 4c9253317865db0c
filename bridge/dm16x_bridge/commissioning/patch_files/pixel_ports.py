"""Mends two habits of sheets that were written for pixel controllers.

Their "output" is the number of a port, and not of a chip's output. Their channels count straight
through all universes, so a pixel may be split between two.
"""

import re
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.entries import Entry, as_light, output_count
from dm16x_bridge.commissioning.patch_files.headings import HEADINGS, NONE, words_of
from dm16x_bridge.config.overlaps import overlaps
from dm16x_bridge.protocols.fields import SLOTS


class _OutputSpan(NamedTuple):
    """Holds the outputs that the light on one line would take."""

    first: int
    size: int
    line: int


def drop_port_numbers(lights: list[tuple[FixtureRow, Entry]], context: ImportContext) -> None:
    """Passes over the column of outputs if it would put two lights on one output."""
    known = HEADINGS["output"].split(", ")
    headings = [heading for heading in context.headings if words_of(heading) in known]
    if not headings or "output" in context.columns.values():
        return
    spans: dict[str, list[_OutputSpan]] = defaultdict(list)
    for row, entry in lights:
        if "output" in entry:
            size = output_count(entry)
            spans[entry.get("chain", "")].append(_OutputSpan(entry["output"], size, row.line))
    for chain_spans in spans.values():
        for span, following in pairwise(sorted(chain_spans)):
            if span.size > 1 and following.first < span.first + span.size:
                for _, entry in lights:
                    entry.pop("output", None)
                cause = (
                    "is passed over, since its lights would share outputs. It probably numbers a "
                    "controller's ports. The lights take the chain's next free outputs."
                )
                context.warn_of_column(following.line, headings[0], cause, [NONE, "output"])
                return


def fill_universes(lights: list[tuple[FixtureRow, Entry]], context: ImportContext) -> None:
    """Lets long lights use all 512 slots of a universe, if only that keeps the lights apart."""
    patched = [(row, entry) for row, entry in lights if "dmx" in entry]
    if any("universe" in row.cells or not _is_absolute(row) for row, _ in patched):
        return
    as_read = [as_light(entry) for _, entry in patched]
    long_lights = [
        (row, entry)
        for (row, entry), light in zip(patched, as_read, strict=True)
        if len(light.universes) > 1 and "slots_per_universe" not in entry["dmx"]
    ]
    if not long_lights or not any(overlaps(as_read)):
        return
    for _, entry in long_lights:
        entry["dmx"]["slots_per_universe"] = SLOTS
    if any(overlaps([as_light(entry) for _, entry in patched])):
        for _, entry in long_lights:
            del entry["dmx"]["slots_per_universe"]
        return
    first_row, _ = long_lights[0]
    context.warn(
        first_row.line,
        "the addresses count straight through the universes, so lights that reach the end of one "
        f'get "slots_per_universe: {SLOTS}". Set the sender to {SLOTS} slots a universe too.',
    )


def _is_absolute(row: FixtureRow) -> bool:
    return bool(re.fullmatch(r"\d+([.,]0+|<\d+)?", row.cells["address"]))
