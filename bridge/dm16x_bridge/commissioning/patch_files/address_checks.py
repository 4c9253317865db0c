"""Checks the DMX addresses of imported lights, each alone and against one another."""

from collections import Counter

from dm16x_bridge.commissioning.patch_files import parts
from dm16x_bridge.commissioning.patch_files.addresses import may_have_lost_zeros, read_address
from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.entries import Entry, as_light
from dm16x_bridge.config.overlaps import overlaps
from dm16x_bridge.config.patch import dmx_problem
from dm16x_bridge.config.problems import Problem
from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Light
from dm16x_bridge.text import quoted


def check_addresses(
    imported: list[tuple[FixtureRow, Entry]], context: ImportContext
) -> list[Problem]:
    """Returns the errors in the lights' addresses, and adds the warnings to `context`."""
    rows = [row for row, entry in imported if "dmx" in entry]
    lights = [as_light(entry) for _, entry in imported if "dmx" in entry]
    errors = []
    for row, light in zip(rows, lights, strict=True):
        if problem := dmx_problem(light) or _break_problem(row, light):
            errors.append(Problem(row.line, problem))
    errors += _check_lost_zeros(rows, lights, context)
    for index, warning in overlaps(lights):
        context.warn(rows[index].line, warning)
    return errors


def _check_lost_zeros(
    rows: list[FixtureRow], lights: list[Light], context: ImportContext
) -> list[Problem]:
    """Warns that 2.1 may have been 2.10. Returns an error for each such light that overlaps."""
    texts = [row.cells["address"] for row in rows]
    suspects = [index for index, is_suspect in enumerate(may_have_lost_zeros(texts)) if is_suspect]
    if not suspects:
        return []
    lights_per_slot = Counter(slot for light in lights for slot in light.slot_numbers.tolist())
    errors = []
    for index in suspects:
        if any(lights_per_slot[slot] > 1 for slot in lights[index].slot_numbers.tolist()):
            message = (
                f"{texts[index]} overlaps another light, so it may be {texts[index]}0 "
                "with its zero dropped. Write addresses with a slash."
            )
            errors.append(Problem(rows[index].line, message))
    first = suspects[0]
    context.warn(
        rows[first].line,
        f"{texts[first]} is read as written. If a spreadsheet saved it, it may have been "
        f"{texts[first]}0. Check such rows, or use a slash.",
    )
    return errors


def _break_problem(row: FixtureRow, light: Light) -> str | None:
    """Returns what is wrong with the addresses that MVR gives a long light's further parts."""
    if "breaks" not in row.cells:
        return None
    _, *further_parts = parts.breaks(light, profile.mode_of(light))
    needed = [(part.universe, part.address) for part in further_parts]
    try:
        if [read_address(text, None) for text in row.cells["breaks"].split()] == needed:
            return None
    except ValueError as error:
        return str(error)
    return (
        f"light {quoted(light.id)} is patched in several parts that do not follow one another. "
        "Start each further part at address 1 of the next universe."
    )
