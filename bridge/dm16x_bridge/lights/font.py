"""Reads the two pixel fonts in `fonts/`, and finds or composes the glyph for a character.

A font's file has blocks of glyphs, each drawn under its name with "#" for a lit pixel. A letter
with an accent is not drawn there: it is composed of the letter and the accent. The letter is made
shorter where the accent needs the room, or is replaced by a drawing such as "short-A".
"""

import unicodedata
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Bitmap = NDArray[np.bool_]  # By row and column.

_ACCENT_ROWS = 2
_ACCENTS_ABOVE = {
    "\u0300": "grave",
    "\u0301": "acute",
    "\u0302": "circumflex",
    "\u0303": "tilde",
    "\u0304": "macron",
    "\u0306": "breve",
    "\u0307": "dot",
    "\u0308": "diaeresis",
    "\u030a": "ring",
    "\u030b": "double-acute",
    "\u030c": "caron",
}
_ACCENTS_BELOW = {
    "\u0323": "dot-below",
    "\u0326": "cedilla",  # A comma below, which looks the same at this size.
    "\u0327": "cedilla",
    "\u0328": "ogonek",
}
# Each of these characters is shown as the one that is drawn for it.
_LOOKALIKES = {
    "'": "\u2018\u2019\u201a\u2032\u00b4\u02bc",
    '"': "\u201c\u201d\u201e\u2033",
    "-": "\u2010\u2011\u2012\u2013\u2014\u2212",
    "/": "\u2044",
    "·": "•",
    "°": "º",
    "µ": "\u03bc",
    "♥": "❤",
    "✓": "✔",
    "Ð": "Đ",
    "ß": "ẞ",
}
_DRAWN_AS = {other: drawn for drawn, others in _LOOKALIKES.items() for other in others}


class Font:
    """Holds the glyphs of one height. A font with no small letters shows capitals for them."""

    def __init__(self, rows: int) -> None:
        self.rows = rows
        self._drawings = _read_drawings(Path(__file__).with_name("fonts") / f"{rows}-rows.txt")
        self.box = self._drawings["box"]
        self._has_small_letters = "a" in self._drawings

    def glyphs(self, character: str) -> list[Bitmap] | None:
        """Returns the glyphs that show a character, such as three for "…". None if it has none."""
        if character.isspace():
            return [self._drawings["space"]]
        if _is_invisible(character):
            return []
        character = _DRAWN_AS.get(character, character)
        glyph = self._drawings.get(character)
        if glyph is not None:
            return [glyph]
        if not self._has_small_letters and character.upper() != character:
            return self._glyphs_of_all(character.upper())
        glyph = self._with_accents(character)
        if glyph is not None:
            return [glyph]
        spelt_out = unicodedata.normalize("NFKC", character)
        return None if spelt_out == character else self._glyphs_of_all(spelt_out)

    def _glyphs_of_all(self, characters: str) -> list[Bitmap] | None:
        found = []
        for character in characters:
            glyphs = self.glyphs(character)
            if glyphs is None:
                return None
            found += glyphs
        return found

    def _with_accents(self, character: str) -> Bitmap | None:
        """Composes a letter that has one accent above it, one below it, or both."""
        letter, *accents = list(unicodedata.normalize("NFD", character))
        above = [_ACCENTS_ABOVE[accent] for accent in accents if accent in _ACCENTS_ABOVE]
        below = [_ACCENTS_BELOW[accent] for accent in accents if accent in _ACCENTS_BELOW]
        fits = len(above) <= 1 and len(below) <= 1 and len(above) + len(below) == len(accents)
        if not (accents and fits and letter.isalpha() and letter in self._drawings):
            return None
        glyph = self._drawings[letter]
        if above:
            glyph = _overlaid(self._under_an_accent(letter), self._drawings[above[0]], 0)
        if below:
            if glyph[-1].any():
                glyph = _overlaid(np.zeros_like(glyph), _shortened(glyph, 1), 0)
            glyph = _overlaid(glyph, self._drawings[below[0]][:1], self.rows - 1)
        return glyph

    def _under_an_accent(self, letter: str) -> Bitmap:
        """Returns a letter's glyph with its top rows free."""
        glyph = self._drawings[letter]
        if not glyph[:_ACCENT_ROWS].any():
            return glyph
        short = self._drawings.get(f"short-{letter}")
        if short is None:
            short = _shortened(glyph, _ACCENT_ROWS)
        return _overlaid(np.zeros((self.rows, 1), bool), short, _ACCENT_ROWS)


@cache
def font_of(rows: int) -> Font:
    """Returns the font of 5 or of 8 rows. The first call reads its file."""
    return Font(rows)


def _read_drawings(file: Path) -> dict[str, Bitmap]:
    drawings = {}
    for block in file.read_text(encoding="utf-8").strip().split("\n\n"):
        lines = [line.split() for line in block.split("\n")]
        for name, *rows in zip(*lines, strict=True):
            drawings[name] = np.array([list(row) for row in rows]) == "#"
    return drawings


def _is_invisible(character: str) -> bool:
    """Returns whether a character only says how to show others, as a variation selector does."""
    return unicodedata.category(character) == "Cf" or "\ufe00" <= character <= "\ufe0f"


def _shortened(glyph: Bitmap, by_rows: int) -> Bitmap:
    """Removes rows from a glyph: those that repeat their neighbour, if it has such rows."""
    for otherwise in (1, -3)[:by_rows]:
        repeats = np.flatnonzero((glyph[1:] == glyph[:-1]).all(axis=1))
        glyph = np.delete(glyph, repeats[0] if len(repeats) else otherwise, axis=0)
    return glyph


def _overlaid(glyph: Bitmap, part: Bitmap, top: int) -> Bitmap:
    """Returns a glyph with a part drawn on it from row `top` down. Both are centred."""
    width = max(glyph.shape[1], part.shape[1])
    result = np.zeros((len(glyph), width), bool)
    for bitmap, row in ((glyph, 0), (part, top)):
        left = (width - bitmap.shape[1]) // 2
        result[row : row + len(bitmap), left : left + bitmap.shape[1]] |= bitmap
    return result
