"""Reads the two pixel fonts in `fonts/`, and finds or composes the glyph for a character.

A font's file has blocks of glyphs, each drawn under its name with "#" for a lit pixel. Most letters
with accents are not drawn there, but are composed of the letter and its accents. Where an accent
needs the room, the letter is made shorter, or is replaced by a drawing such as "short-A".
"""

import re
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
    "\u0309": "hook",
    "\u030a": "ring",
    "\u030b": "double-acute",
    "\u030c": "caron",
    "\u030f": "double-grave",
    "\u0311": "inverted-breve",
}
# There is one row below a letter, so several of these accents share a drawing.
_ACCENTS_BELOW = {
    "\u0323": "dot-below",
    "\u0324": "diaeresis-below",
    "\u0325": "dot-below",  # A ring.
    "\u0326": "cedilla",  # A comma.
    "\u0327": "cedilla",
    "\u0328": "ogonek",
    "\u032d": "line-below",  # A circumflex.
    "\u032e": "line-below",  # A breve.
    "\u0330": "line-below",  # A tilde.
    "\u0331": "line-below",
}
_HORN = "\u031b"  # As in the Vietnamese "ơ" and "ư".
_UNDRAWN_POWERS = frozenset("⁰¹⁴⁵⁶⁷⁸⁹")  # As plain digits, they would turn 10⁴ into 104.
# Each key is a character that the fonts have. It also stands in for the characters beside it.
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
        """Returns the glyphs that show a character, such as three for "…", or None if it has none.

        The character may be followed by combining accents.
        """
        if character.isspace():
            return [self._drawings["space"]]
        if all(map(_is_invisible, character)):
            return []
        character = _DRAWN_AS.get(character, character)
        glyph = self._drawings.get(character)
        if glyph is not None:
            return [glyph]
        if not self._has_small_letters and character.upper() != character:
            return self._glyphs_of_text(character.upper())
        glyph = self._with_accents(character)
        if glyph is not None:
            return [glyph]
        spelt_out = unicodedata.normalize("NFKC", character)
        if spelt_out == character or character in _UNDRAWN_POWERS:
            return None
        return self._glyphs_of_text(spelt_out)

    def _glyphs_of_text(self, text: str) -> list[Bitmap] | None:
        found = []
        for character in characters_of(text):
            glyphs = self.glyphs(character)
            if glyphs is None:
                return None
            found += glyphs
        return found

    def _with_accents(self, character: str) -> Bitmap | None:
        """Composes a letter with up to two accents above it, one below it, and a horn."""
        letter, *accents = list(unicodedata.normalize("NFD", character))
        if not (accents and letter.isalpha() and letter in self._drawings):
            return None
        above = [_ACCENTS_ABOVE[accent] for accent in accents if accent in _ACCENTS_ABOVE]
        below = [_ACCENTS_BELOW[accent] for accent in accents if accent in _ACCENTS_BELOW]
        has_horn = _HORN in accents
        knows_all = len(above) + len(below) + has_horn == len(accents)
        if not knows_all or len(above) > 2 or len(below) > 1:
            return None
        glyph = self._with_room_above(letter) if above else self._drawings[letter]
        if has_horn:
            glyph = _with_horn(glyph)
        if above:
            glyph = _overlaid(glyph, self._side_by_side(above), 0)
        if below:
            if glyph[-1].any():
                glyph = _overlaid(np.zeros_like(glyph), _shortened(glyph, 1), 0)
            glyph = _overlaid(glyph, self._drawings[below[0]], self.rows - 1)
        return glyph

    def _side_by_side(self, accents: list[str]) -> Bitmap:
        """Draws one or two accents in a row, since there is no room to stack them."""
        first = self._drawings[accents[0]]
        if len(accents) == 1:
            return first
        gap = np.zeros((len(first), 1), bool)
        both = np.hstack([first, gap, self._drawings[accents[1]]])
        lit_columns = np.flatnonzero(both.any(axis=0))
        return both[:, lit_columns[0] : lit_columns[-1] + 1]

    def _with_room_above(self, letter: str) -> Bitmap:
        """Returns a letter's glyph with its top rows free for an accent."""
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


def characters_of(text: str) -> list[str]:
    """Splits a text into characters. An accent stays with its letter, even if it is typed apart."""
    return re.findall(r"\w[\u0300-\u036f]*|.", unicodedata.normalize("NFC", text), re.DOTALL)


def _read_drawings(file: Path) -> dict[str, Bitmap]:
    """Returns a font's glyphs by name. In a block they stand side by side, under their names."""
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
    """Removes one or two rows from a glyph, where possible those that repeat their neighbour."""
    fallback_rows = 1, -3  # One near the top and one near the bottom, which keeps the outline.
    for fallback_row in fallback_rows[:by_rows]:
        repeats = np.flatnonzero((glyph[1:] == glyph[:-1]).all(axis=1))
        glyph = np.delete(glyph, repeats[0] if len(repeats) else fallback_row, axis=0)
    return glyph


def _with_horn(glyph: Bitmap) -> Bitmap:
    """Adds a column with a short stroke at the letter's top right."""
    top = int(glyph.any(axis=1).argmax())
    horn = np.zeros((len(glyph), 1), bool)
    horn[max(top - 1, 0) : top + 1] = True
    return np.hstack([glyph, horn])


def _overlaid(glyph: Bitmap, part: Bitmap, top: int) -> Bitmap:
    """Returns a glyph with a part drawn on it from row `top` down. Both are centred."""
    width = max(glyph.shape[1], part.shape[1])
    result = np.zeros((len(glyph), width), bool)
    for bitmap, row in ((glyph, 0), (part, top)):
        left = (width - bitmap.shape[1]) // 2
        result[row : row + len(bitmap), left : left + bitmap.shape[1]] |= bitmap
    return result
