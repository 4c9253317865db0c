"""Works out a sheet's universes: those that are written only once, and those that count from 0."""

import re

from dm16x_bridge.commissioning.patch_files.addresses import UNPATCHED, universe_in
from dm16x_bridge.commissioning.patch_files.context import ImportContext, and_other_rows
from dm16x_bridge.commissioning.patch_files.fixture_types import guess_facts, is_ours
from dm16x_bridge.commissioning.patch_files.headings import FROM_ZERO
from dm16x_bridge.commissioning.patch_files.table import Table
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.text import quoted

_TITLE = re.compile(r"(?i)(?:dmx |sacn )?(?:universe|universum|univ?)\W*(0|[1-9]\d{0,4}):?")
_ADDRESS_ALONE = re.compile(r"([1-9][0-9]{0,2})(?:\.0+)?(?: ?[-<] ?[0-9]{1,3})?")
_NUMBER = re.compile(r"([0-9]{1,5})(?:[.,]0+)?")
_ADDED_COLUMN = -1  # Holds the universes of a sheet that has no column for them.


def universe_in_title(cells: dict[int, str]) -> str | None:
    """Returns the number in a row that holds only a title such as "Universe 2"."""
    if len(cells) != 1:
        return None
    (text,) = cells.values()
    title = _TITLE.fullmatch(text)
    return title[1] if title else None


def carry_down(table: Table, context: ImportContext) -> None:
    """Gives an address with no universe the one above it, from a title or from a merged cell."""
    address_column = table.columns["address"]
    column = table.columns.get("universe", _ADDED_COLUMN)
    universe = None
    carried: dict[int, str] = {}
    for line, cells in list(table.body.items()):
        if number := universe_in_title(cells):
            universe = number
            table.remove_row(line)
        elif column in cells:
            universe = cells[column] if cells[column] != "-" else None
        elif universe and _lacks_universe(cells.get(address_column, "")):
            carried[line] = universe
    if not carried:
        return
    table.header.setdefault(column, "Universe titles")
    table.columns["universe"] = column
    table.rewrite(column, carried)
    line, universe = next(iter(carried.items()))
    context.warn(
        line,
        f"this row states no universe, so it takes universe {universe} from above it."
        f"{and_other_rows(len(carried) - 1)} If that is wrong, write the universe in every row.",
    )


def settle_numbering(table: Table, context: ImportContext) -> None:
    """Renumbers universes that the user says count from 0. Asks if they only seem to."""
    if set(FROM_ZERO.values()) & set(context.columns.values()):
        _add_one_to_universes(table)
        context.notes.append("The sheet's universes count from 0, so 1 is added to each.")
    else:
        _refuse_unclear_heading(table, context)
        _point_out_universe_zero(table, context)


def _lacks_universe(address: str) -> bool:
    alone = _ADDRESS_ALONE.fullmatch(address)
    is_magicq = re.fullmatch(r"[0-9]+-0[0-9]+", address)  # Such as 2-017.
    return alone is not None and int(alone[1]) <= SLOTS and not is_magicq


def _add_one_to_universes(table: Table) -> None:
    if (column := table.columns.get("universe")) is not None:
        for line, text in table.cells(column).items():
            table.body[line][column] = _with_one_added(text, _NUMBER.fullmatch(text))
    column = table.columns["address"]
    for line, text in table.cells(column).items():
        ends = [end.strip() for end in text.split("<")]  # A range has two.
        table.body[line][column] = "<".join(_with_one_added(end, universe_in(end)) for end in ends)


def _with_one_added(text: str, number: re.Match[str] | None) -> str:
    if number is None:
        return text
    return f"{text[: number.start(1)]}{int(number[1]) + 1}{text[number.end(1) :]}"


def _refuse_unclear_heading(table: Table, context: ImportContext) -> None:
    """Refuses a heading such as "Art-Net Universe", whose numbers may count from 0."""
    headings = [table.header[column] for column in table.undecided_columns(context)]
    heading = next((heading for heading in headings if "univ" in heading.lower()), None)
    if heading is None or "universe" in table.columns:
        return
    addresses = table.cells(table.columns["address"]).values()
    if all(text.isdecimal() and len(text) < 4 for text in addresses):
        raise context.refusal(
            f"it is not clear how {quoted(heading)} counts. "
            f"If its first universe is 1, give {_flag(heading, 'universe')}. "
            f"If it is 0, as in Art-Net, give {_flag(heading, FROM_ZERO['universe'])}.",
            table.header_line,
        )


def _point_out_universe_zero(table: Table, context: ImportContext) -> None:
    """Refuses one of our lights in universe 0. Another fixture there gets a warning."""
    for row in table.rows():
        key = _key_with_universe_zero(row.cells)
        if key is None:
            continue
        heading = table.header[table.columns[key]]
        if is_ours(row.cells, context.types) or guess_facts(row.cells, context.types):
            raise context.refusal(
                "this row is in universe 0, but universes count from 1 here. If the sheet counts "
                f"from 0, as Art-Net does, give {_flag(heading, FROM_ZERO[key])}. "
                "That adds 1 to every universe.",
                row.line,
            )
        if not context.meaning_of(heading):
            cause = "is read as counting universes from 1, but this row is in universe 0."
            context.warn_of_column(row.line, heading, cause, [key, FROM_ZERO[key]])


def _key_with_universe_zero(cells: dict[str, str]) -> str | None:
    """Returns the key of the cell that puts a patched fixture in universe 0, if one does."""
    address = cells.get("address", "")
    if not address or UNPATCHED.fullmatch(address):
        return None
    numbers = {
        "universe": _NUMBER.fullmatch(cells.get("universe", "")),
        "address": universe_in(address.partition("<")[0].strip()),
    }
    return next((key for key, number in numbers.items() if number and not int(number[1])), None)


def _flag(heading: str, meaning: str) -> str:
    return f"--column {quoted(f'{heading}={meaning}')}"
