"""Reads what people leave unsaid in a sheet, such as a universe that is written only once."""

import re

from dm16x_bridge.commissioning.patch_files.columns import Table
from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.fixture_types import color_order
from dm16x_bridge.commissioning.patch_files.headings import NONE, words_of
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.text import quoted

_UNIVERSE_TITLE = re.compile(r"(?i)(?:dmx |sacn )?(?:universe|universum|univ?)\W*([1-9]\d{0,4}):?")
_ADDRESS_ALONE = re.compile(r"([1-9][0-9]{0,2})(?:\.0+)?(?: ?[-<] ?[0-9]{1,3})?")
_ADDED_COLUMN = -1  # The place of the universes in a sheet that has no column for them.
_ART_NET_HEADING = re.compile(r"(art ?net )?(sub ?)?net")


def universe_in_title(cells: dict[int, str]) -> str | None:
    """Return the number in a row that holds only a title such as "Universe 2"."""
    title = _UNIVERSE_TITLE.fullmatch(next(iter(cells.values()))) if len(cells) == 1 else None
    return title[1] if title else None


def carry_universes_down(table: Table, reading: ImportContext) -> None:
    """Give an address with no universe the one above it, from a title or from a merged cell."""
    address_place = table.columns["address"]
    place = table.columns.get("universe", _ADDED_COLUMN)
    universe = None
    carried: dict[int, str] = {}
    for line, cells in list(table.body.items()):
        if number := universe_in_title(cells):
            universe = number
            table.remove_row(line)
        elif place in cells:
            universe = cells[place] if cells[place] != "-" else None
        elif universe and _lacks_universe(cells.get(address_place, "")):
            carried[line] = universe
    if not carried:
        return
    table.header.setdefault(place, "Universe titles")
    table.columns["universe"] = place
    table.rewrite(place, carried)
    line, universe = next(iter(carried.items()))
    others = f" The same goes for {len(carried) - 1} more of the rows." if len(carried) > 1 else ""
    reading.warn(
        line,
        f"this row states no universe, so it takes universe {universe} from above it.{others} "
        "If that is wrong, write the universe in every row.",
    )


def warn_of_unread_settings(table: Table, reading: ImportContext) -> None:
    """Warn of a column that changes what the lights' slots mean, but that cannot be imported."""
    for place in table.passed_over():
        heading = table.header[place]
        if reading.meaning_of(heading):
            continue
        texts = table.cells(place).values()
        if _ART_NET_HEADING.fullmatch(words_of(heading)) and any(map(_is_above_zero, texts)):
            cause = (
                "is passed over, but it is part of an Art-Net address. "
                "Number the universes from 1 in one column, across all nets and subnets."
            )
            reading.doubt_column(table.line, heading, cause, [NONE])
        elif order := next(filter(None, map(color_order, texts)), None):
            cause = (
                f"is passed over, but {order} is an order of colours. "
                'If the LEDs are wired in that order, set the light\'s "order" after the import.'
            )
            reading.doubt_column(table.line, heading, cause, [NONE])


def warn_of_thousands(table: Table, reading: ImportContext) -> None:
    """Warn of 1.025 among absolute addresses, since many countries write 1025 that way."""
    addresses = table.cells(table.columns["address"])
    if not any(text.isdecimal() and text.strip("0") for text in addresses.values()):
        return
    for line, text in addresses.items():
        if parts := re.fullmatch(r"([0-9]{1,3})\.(?!000)([0-9]{3})", text):
            reading.warn(
                line,
                f"{quoted(text)} is read as universe {parts[1]}, address {int(parts[2])}. "
                f"If it is the absolute address {parts[1]}{parts[2]}, write it without the point.",
            )
            return


def _lacks_universe(address: str) -> bool:
    alone = _ADDRESS_ALONE.fullmatch(address)
    is_magicq = re.fullmatch(r"[0-9]+-0[0-9]+", address)  # Such as 2-017.
    return alone is not None and int(alone[1]) <= SLOTS and not is_magicq


def _is_above_zero(text: str) -> bool:
    return text.isdecimal() and bool(text.strip("0"))
