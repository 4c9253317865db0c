"""Lays out a line of text on a light's grid. The fonts are read when text is first used."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.light import Light
from dm16x_bridge.text import quoted

MAX_CHARACTERS = 255  # The most that the state of a Home Assistant entity holds.
_SMALL_FONT_ROWS = 5
_LARGE_FONT_ROWS = 8
_LETTER_COLUMNS = 6  # A font is enlarged only so far that a whole letter stays in view.
_COLUMNS_PER_S = 12.5  # Font columns, at speed 1. Each step then lasts exactly ten frames.
_BEFORE_FRACTION = r"(?<=\d)(?=[¼-¾⅐-⅞])"  # A space goes here, or "1½" would read as "11/2".


class _Line(NamedTuple):
    """Holds a text that has been set in a font."""

    pixels: NDArray[np.bool_]  # By row and column, with a dark border one pixel wide.
    missing_characters: tuple[str, ...]


def can_show_text(light: Light) -> bool:
    """Returns whether a light has a grid that is tall enough for a font."""
    return light.grid is not None and light.shape[1] >= _SMALL_FONT_ROWS


def check_can_show_text(light: Light) -> None:
    """Raises BridgeError unless a light can show text."""
    if light.grid is None:
        raise BridgeError(f'Light {quoted(light.id)} has no "grid", so it cannot show text.')
    if not can_show_text(light):
        raise BridgeError(
            f"Text needs a grid of at least {_SMALL_FONT_ROWS} rows, "
            f"and light {quoted(light.id)} has {light.shape[1]}."
        )


def prepare_text(light: Light, text: str) -> None:
    """Reads the font and caches a text's layout, so that the engine's thread need not."""
    if can_show_text(light):
        _typeset(text, _font_rows(light))


def missing_characters(light: Light, text: str) -> list[str]:
    """Returns the characters that a light shows as boxes."""
    return list(_typeset(text, _font_rows(light)).missing_characters)


def is_blank(light: Light, text: str) -> bool:
    """Returns whether a text lights no pixel, having only spaces and invisible characters."""
    return not _typeset(text, _font_rows(light)).pixels.any()


class Lettering:
    """Says which of a light's outputs a line of text lights, standing still or scrolling."""

    def __init__(self, light: Light, text: str) -> None:
        columns, rows = light.shape
        font_rows = _font_rows(light)
        self._scale = max(min(rows // font_rows, columns // _LETTER_COLUMNS), 1)
        self._line = _typeset(text, font_rows).pixels
        self._grid_columns = columns
        self._text_columns = (self._line.shape[1] - 2) * self._scale
        self._columns_per_s = _COLUMNS_PER_S * self._scale
        self.fits = self._text_columns <= columns
        # How long it takes, at speed 1, to enter at the right edge and leave at the left.
        self.pass_s = (columns + self._text_columns) / self._columns_per_s

        pixel_columns, pixel_rows = light.positions
        top = (rows - font_rows * self._scale) // 2
        output_rows = pixel_rows.repeat(len(light.emitters))
        self._output_columns = pixel_columns.repeat(len(light.emitters))
        self._line_rows = self._line_index(output_rows - top, axis=0)

    def centred(self) -> NDArray[np.bool_]:
        """Returns the lit outputs while the text stands in the middle."""
        return self._starting_at((self._grid_columns - self._text_columns) // 2)

    def scrolled(self, seconds: float) -> NDArray[np.bool_]:
        """Returns the lit outputs after scrolling for a time at speed 1. It repeats for ever."""
        steps = int(seconds % self.pass_s * self._columns_per_s)
        return self._starting_at(self._grid_columns - 1 - steps)

    def _starting_at(self, column: int) -> NDArray[np.bool_]:
        line_columns = self._line_index(self._output_columns - column, axis=1)
        return self._line[self._line_rows, line_columns]

    def _line_index(self, offsets: NDArray[np.intp], axis: int) -> NDArray[np.intp]:
        """Turns distances from the text's top left corner into rows or columns of its pixels.

        A distance that lies outside the text gives the dark border.
        """
        return np.clip(offsets // self._scale + 1, 0, self._line.shape[axis] - 1)


def _font_rows(light: Light) -> int:
    return _LARGE_FONT_ROWS if light.shape[1] >= _LARGE_FONT_ROWS else _SMALL_FONT_ROWS


@lru_cache(maxsize=256)
def _typeset(text: str, font_rows: int) -> _Line:
    from dm16x_bridge.lights.font import characters_of, font_of

    font = font_of(font_rows)
    gap = np.zeros((font_rows, 1), bool)
    parts = [gap]
    missing = []
    text = re.sub(_BEFORE_FRACTION, " ", text.strip())
    for character in characters_of(text or " "):
        glyphs = font.glyphs(character)
        if glyphs is None:
            missing.append(character)
            glyphs = [font.box]
        for glyph in glyphs:
            parts += [glyph, gap]
    pixels = np.pad(np.hstack(parts), ((1, 1), (0, 0)))
    return _Line(pixels, tuple(dict.fromkeys(missing)))
