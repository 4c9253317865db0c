"""Reads the words of a fixture's type and mode, to tell whether it is one of our lights."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

from dm16x_bridge.lights.light import EMITTERS

Facts = tuple[tuple[str, str], ...]
NONE = "none"  # What the user maps a type to that is not ours, though it sounds so.
_TYPES = {name: name for name in EMITTERS} | {
    "dim": "dimmer",
    "tunable": "cct",
    "tunablewhite": "cct",
    "cwww": "cct",
    "rgbpanel": "rgb",
    "rgbcct": "rgbww",
    "rgbcwww": "rgbww",
}
_NUMBER = "[0-9]{1,6}"
_PHRASES = [
    re.compile(rf"\b(?:{phrase})\b")
    for phrase in (
        rf"(?P<bits>{_NUMBER}) ?(?:b|bits?)",
        rf"(?P<footprint>{_NUMBER}) ?(?:ch|chans?|channels?|slots?)",
        rf"(?P<count>{_NUMBER}) ?(?:x|px|pixels?|leds?|cells?|nodes)",
        rf"x ?(?P<count>{_NUMBER})",
        rf"groups? of (?P<group>{_NUMBER})",
        rf"grid (?P<width>{_NUMBER})",
        r"turned (?P<rotate>90|180|270)",
        rf"split at (?P<split>{_NUMBER})",
        r"(?P<serpentine>serpentine)|(?P<mirror>mirrored)|(?P<master>master)|(?P<mode>single)",
        rf"(?:by|from|mode) {_NUMBER}|dm16x(?: bridge)?",
        r"generic|leds?|pixels?|nodes|strip|tape|light|fixture|dmx|mode|default|standard|basic|normal",
    )
]
# Words for slots that none of our lights has. With one of them, "RGB" is no longer a safe guess.
_OTHER_SLOTS = re.compile(
    r"\b(uv|amber|lime|cyan|indigo|mint|strobe|shutter|zoom|moving|pan|tilt)\b"
)


class TypeGuess(NamedTuple):
    facts: Facts
    unknown_words: str


def label_of(cells: Mapping[str, str]) -> str:
    maker, model = cells.get("maker", ""), cells.get("type", "")
    return model if model.lower().startswith(maker.lower()) else f"{maker} {model}".strip()


@lru_cache(maxsize=256)
def read_words(text: str) -> Facts | None:
    """What "RGB+W 16 pixels" or "Master 16-bit" says. None if a word is not known."""
    facts, words = _phrases_in(text)
    if rest := "".join(words):
        if rest not in _TYPES:
            return None
        facts.append(("type", _TYPES[rest]))
    return tuple(facts)


def guess_facts(cells: Mapping[str, str], types: Mapping[str, str]) -> TypeGuess | None:
    """Read a type such as "RGB wash" by its known words, if they name one kind of light."""
    if mapped_to(cells, types) is not None:
        return None
    facts, words = _phrases_in(cells.get("type", "dimmer"))
    kinds, unknown = _kinds_in(words)
    mode = cells.get("mode", "")
    mode_facts, mode_words = _phrases_in(f"{mode} bit" if mode in ("8", "16") else mode)
    mode_kinds, unknown_in_mode = _kinds_in(mode_words)
    kinds = kinds or mode_kinds
    unknown = [*_phrases_in(cells.get("maker", ""))[1], *unknown, *unknown_in_mode]
    if len(kinds) != 1 or not mode_kinds <= kinds or _OTHER_SLOTS.search(" ".join(unknown)):
        return None
    return TypeGuess((*facts, *mode_facts, ("type", kinds.pop())), " ".join(dict.fromkeys(unknown)))


def has_type_numbers(types: Collection[str]) -> bool:
    """Return whether each type starts with its number on the console, as grandMA2 writes them."""
    if not types or not all(re.match(r"[0-9]+ \S", text) for text in types):
        return False
    # "16 LED RGB" counts pixels. "3 LED - RGB" and "2 Dimmer" do not.
    units = (
        r"(?i)[0-9]+ (x|px|pixels?|cells?|nodes|leds?(?! -)|b|bits?|ch|chans?|channels?|slots?)\b"
    )
    return not all(re.match(units, text) for text in types)


def color_order(mode: str) -> str | None:
    """Return "GRB" or the like for a mode that puts the colours in another order than ours."""
    letters = mode.upper()
    is_order = sorted(letters) in (sorted("RGB"), sorted("RGBW"))
    return letters if is_order and letters not in ("RGB", "RGBW") else None


def mapped_to(cells: Mapping[str, str], types: Mapping[str, str]) -> str | None:
    """The key of the user's mapping that names this fixture's type."""
    names = _plain(label_of(cells)), _plain(cells.get("type", ""))
    return next((key for name in names for key in types if _plain(key) == name), None)


def facts_of(cells: Mapping[str, str], types: Mapping[str, str]) -> Facts | None:
    """None for a fixture that is not one of our lights."""
    mode = cells.get("mode", "")
    of_mode = read_words(f"{mode} bit" if mode in ("8", "16") else mode)
    if (key := mapped_to(cells, types)) is not None:
        ours = None if types[key].lower() == NONE else read_words(types[key])
        return ours and ours + tuple(own for own in of_mode or () if own[0] != "type")
    of_type = read_words(label_of(cells))
    if of_type is None or of_mode is None:
        return None
    names_none = "type" in cells and "type" not in dict(of_type + of_mode)
    return None if names_none else of_type + of_mode


def is_ours(cells: Mapping[str, str], types: Mapping[str, str]) -> bool:
    return facts_of(cells, types) is not None


def _phrases_in(text: str) -> tuple[list[tuple[str, str]], list[str]]:
    """Return what the known phrases say, and the words that are left."""
    facts: list[tuple[str, str]] = []
    text = _plain(text)
    for phrase in _PHRASES:
        for found in phrase.finditer(text):
            facts += [(key, value) for key, value in found.groupdict().items() if value]
        text = phrase.sub(" ", text)
    return facts, text.split()


def _kinds_in(words: list[str]) -> tuple[set[str], list[str]]:
    """Return the kinds of light that some words name, and the other words. "rgb w" names one."""
    kinds, others, at = set(), [], 0
    while at < len(words):
        length = next((n for n in (3, 2, 1) if "".join(words[at : at + n]) in _TYPES), 0)
        if length:
            kinds.add(_TYPES["".join(words[at : at + length])])
        elif stem := re.fullmatch(r"([a-z]+)[0-9]+", words[at]):  # Such as "rgb12".
            kinds |= {_TYPES[stem[1]]} if stem[1] in _TYPES else set()
            others.append(words[at])
        else:
            others.append(words[at])
        at += length or 1
    return kinds, others


def _plain(text: str) -> str:
    return " ".join(
        re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower().replace("×", "x"))
    )
