"""Warns of things in a sheet that the import cannot use, or may have misread."""

import re

from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.fixture_types import color_order
from dm16x_bridge.commissioning.patch_files.headings import NONE, words_of
from dm16x_bridge.commissioning.patch_files.table import Table
from dm16x_bridge.text import quoted

_ART_NET_HEADING = re.compile(r"(art ?net )?(sub ?)?net")


def warn_of_unread_settings(table: Table, context: ImportContext) -> None:
    """Warns of a column that changes what the lights' slots mean, but that cannot be imported."""
    for column in table.undecided_columns(context):
        heading = table.header[column]
        texts = table.cells(column).values()
        if _ART_NET_HEADING.fullmatch(words_of(heading)) and any(map(_is_above_zero, texts)):
            cause = (
                "is passed over, but it is part of an Art-Net address. "
                "Number the universes from 1 in one column, across all nets and subnets."
            )
            context.warn_of_column(table.header_line, heading, cause, [NONE])
        elif order := next(filter(None, map(color_order, texts)), None):
            cause = (
                f"is passed over, but {order} is an order of colours. "
                'If the LEDs are wired in that order, set the light\'s "order" after the import.'
            )
            context.warn_of_column(table.header_line, heading, cause, [NONE])


def warn_of_thousands(table: Table, context: ImportContext) -> None:
    """Warns of 1.025 among absolute addresses, since many countries write 1025 that way."""
    addresses = table.cells(table.columns["address"])
    if not any(map(_is_above_zero, addresses.values())):
        return
    for line, text in addresses.items():
        if parts := re.fullmatch(r"([0-9]{1,3})\.(?!000)([0-9]{3})", text):
            context.warn(
                line,
                f"{quoted(text)} is read as universe {parts[1]}, address {int(parts[2])}. "
                f"If it is the absolute address {parts[1]}{parts[2]}, write it without the point.",
            )
            return


def _is_above_zero(text: str) -> bool:
    return text.isdecimal() and bool(text.strip("0"))
