"""Writes and reads the bridge's patch sheet in CSV."""

import csv
import io
import re
from collections.abc import Iterable

from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.entries import Entry
from dm16x_bridge.commissioning.patch_files.importing import import_patch
from dm16x_bridge.config.problems import Problem
from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Light

_COLUMNS = (
    "ID,Name,Type,Pixels,Universe,Address,Bits,Footprint,Chain,Outputs,Curve,Control,"
    "Mode,Grid,Slots per universe"
)


def write_sheet(lights: Iterable[Light]) -> bytes:
    """Returns the sheet in UTF-8, with the byte-order mark by which Excel tells that it is."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS.split(","))
    for light in lights:
        name = re.sub(r"^(?=[=+@'-])", "'", light.name)  # A name is never a formula.
        slots = [""] * 4
        mode = ""
        split = None
        if dmx := light.dmx:
            slots = list(map(str, (dmx.universe, dmx.address, dmx.bits, light.footprint)))
            mode = profile.Mode(dmx.bits, dmx.mode, dmx.master, dmx.group).name
            split = dmx.slots_per_universe
        wiring = light.chain, _outputs(light), light.curve, light.control
        layout = mode, profile.grid_name(light), split
        writer.writerow([light.id, name, light.type, light.count, *slots, *wiring, *layout])
    return text.getvalue().encode("utf-8-sig")


def read_sheet(raw: bytes, file: str, chain: str | None) -> tuple[list[Entry], list[Problem]]:
    """Returns entries for `lights`, and warnings. Raises ConfigError with every wrong row."""
    context = ImportContext(file)
    return import_patch(raw, context, chain), context.warnings


def _outputs(light: Light) -> str:
    """Returns a light's outputs in their shortest form: the first, the first pixel's, or all."""
    outputs = light.outputs
    size = len(light.emitters)
    if isinstance(outputs, range):
        return str(outputs[0])
    stride = max(outputs[:size]) - min(outputs[:size]) + 1
    repeats = all(
        in_next_pixel - output == stride
        for output, in_next_pixel in zip(outputs, outputs[size:], strict=False)
    )
    return " ".join(map(str, outputs[:size] if repeats else outputs))
