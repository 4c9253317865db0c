"""Reads the words of a fixture's type and mode. One unknown word makes it another maker's."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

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
        rf"(?P<count>{_NUMBER}) ?(?:x|px|pixels?|leds?|cells?)",
        rf"x ?(?P<count>{_NUMBER})",
        rf"groups? of (?P<group>{_NUMBER})",
        rf"grid (?P<width>{_NUMBER})",
        r"turned (?P<rotate>90|180|270)",
        rf"split at (?P<split>{_NUMBER})",
        r"(?P<serpentine>serpentine)|(?P<mirror>mirrored)|(?P<master>master)|(?P<mode>single)",
        rf"(?:by|from|mode) {_NUMBER}|dm16x(?: bridge)?",
        r"generic|leds?|pixels?|strip|tape|light|fixture|dmx|mode|default|standard|basic|normal",
    )
]


def label_of(cells: Mapping[str, str]) -> str:
    maker, model = cells.get("maker", ""), cells.get("type", "")
    return model if model.lower().startswith(maker.lower()) else f"{maker} {model}".strip()


@lru_cache(maxsize=256)
def read_words(text: str) -> Facts | None:
    """What "RGB+W 16 pixels" or "Master 16-bit" says. None if a word is not known."""
    facts: list[tuple[str, str]] = []
    text = _plain(text)
    for phrase in _PHRASES:
        for found in phrase.finditer(text):
            facts += [(key, own) for key, own in found.groupdict().items() if own]
        text = phrase.sub(" ", text)
    if rest := text.replace(" ", ""):
        if rest not in _TYPES:
            return None
        facts.append(("type", _TYPES[rest]))
    return tuple(facts)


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


def _plain(text: str) -> str:
    return " ".join(
        re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower().replace("×", "x"))
    )
