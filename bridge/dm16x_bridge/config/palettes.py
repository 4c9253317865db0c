"""Reads the `palettes` section of the configuration file."""

import re

from dm16x_bridge.config import values
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.problems import Place
from dm16x_bridge.lights.palettes import NO_PALETTE, PALETTES, Palette
from dm16x_bridge.text import quoted

MAX_PALETTES = 100
MAX_COLORS = 64
_EXAMPLE = 'such as ["#ff5a00", "#002a5c"]'
_USE_QUOTES = 'Put each colour in quotes, since a "#" otherwise starts a comment.'


def read_palettes(node: Node, place: Place) -> dict[str, Palette]:
    """Returns the file's palettes, and the built-in ones whose names the file does not use."""
    if place.path not in place.problems.lines:  # The file has no such section.
        return PALETTES
    if not isinstance(node, dict | None):
        place.error(f'"palettes" {values.wrong("a mapping of names to colours", node)}.')
        return PALETTES
    entries = place.with_empty_keys(node or {})
    if len(entries) > MAX_PALETTES:
        place.error(f"there are more than the limit of {MAX_PALETTES} palettes.")
        return PALETTES
    palettes = {}
    for key, colors in entries.items():
        name = _read_name(key, place / key)
        if name in palettes:
            (place / key).error(f"there is already a palette {quoted(name)}.")
        palettes[name] = _read_colors(name, colors, place / key)
    return palettes | {name: colors for name, colors in PALETTES.items() if name not in palettes}


def _read_name(key: str, place: Place) -> str:
    if key.strip().lower() == NO_PALETTE:
        place.error(f"{quoted(key)} stands for no palette. Choose another name.")
    try:
        return str(values.ID.read(key))
    except ValueError as error:
        place.error(f"a palette's name {error}.")
        return key


def _read_colors(name: str, colors: Node, place: Place) -> Palette:
    subject = f"palette {quoted(name)}"
    if colors is None or (isinstance(colors, list) and None in colors):
        place.error(f"{subject} lacks a colour. {_USE_QUOTES}")
        return ()
    if not isinstance(colors, list):
        place.error(f"{subject} {values.wrong(f'a list of colours, {_EXAMPLE}', colors)}.")
        return ()
    if not 1 <= len(colors) <= MAX_COLORS:
        place.error(f"{subject} must list 1 to {MAX_COLORS} colours, {_EXAMPLE}.")
        return ()
    palette = []
    for index, color in enumerate(colors):
        try:
            palette.append(_read_color(color))
        except ValueError as error:
            (place / index).error(f"a colour of {subject} {error}.")
    return tuple(palette)


def _read_color(color: Node) -> str:
    """Reads "#ff5a00", "FF5A00", "0xff5a00" or "#f50". A bare "255" is not taken for a colour."""
    text = color.strip().lower() if isinstance(color, str) else ""
    if match := re.fullmatch(r"(?:#|0x)?([0-9a-f]{6})", text):
        return f"#{match[1]}"
    if match := re.fullmatch(r"#([0-9a-f]{3})", text):
        return "#" + "".join(digit * 2 for digit in match[1])
    raise values.wrong('six hexadecimal digits, such as "#ff5a00"', color)
