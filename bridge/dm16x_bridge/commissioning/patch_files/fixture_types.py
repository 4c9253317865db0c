"""Reads the words of a fixture's type and mode, to tell whether it is one of our lights."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

from dm16x_bridge.lights.light import EMITTERS

# What some words say of a light, as keys and values: (("type", "rgb"), ("count", "16")).
Facts = tuple[tuple[str, str], ...]
NONE = "none"  # With --type, this leaves out a fixture type that only sounds like ours.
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
_PHRASES = [  # A group's name is the key of a fact. A phrase with no group says nothing.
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
    """Holds what a type seems to be, and the words of it that were not understood."""

    facts: Facts
    unknown_words: str


def label_of(cells: Mapping[str, str]) -> str:
    """Returns a fixture's maker and type as one name, such as "Acme Batten"."""
    maker = cells.get("maker", "")
    model = cells.get("type", "")
    return model if model.lower().startswith(maker.lower()) else f"{maker} {model}".strip()


@lru_cache(maxsize=256)
def read_words(text: str) -> Facts | None:
    """Returns the facts in a text such as "RGB+W 16 pixels", or None if a word is unknown."""
    facts, words = _phrases_in(text)
    if rest := "".join(words):
        if rest not in _TYPES:
            return None
        facts.append(("type", _TYPES[rest]))
    return tuple(facts)


def guess_facts(cells: Mapping[str, str], types: Mapping[str, str]) -> TypeGuess | None:
    """Reads a type such as "RGB wash" by its known words, if they name one kind of light."""
    if mapped_to(cells, types) is not None:
        return None
    type_facts, type_words = _phrases_in(in_rgb_order(cells.get("type", "dimmer")))
    mode_facts, mode_words = _phrases_in(_mode_of(cells))
    _, maker_words = _phrases_in(cells.get("maker", ""))
    type_kinds, unknown_in_type = _kinds_in(type_words)
    mode_kinds, unknown_in_mode = _kinds_in(mode_words)
    kinds = type_kinds | mode_kinds
    unknown = " ".join(dict.fromkeys([*maker_words, *unknown_in_type, *unknown_in_mode]))
    if len(kinds) != 1 or _OTHER_SLOTS.search(unknown):
        return None
    return TypeGuess((*type_facts, *mode_facts, ("type", kinds.pop())), unknown)


def has_type_numbers(types: Collection[str]) -> bool:
    """Returns whether each type starts with its number on the console, as grandMA2 writes them."""
    if not types or not all(re.match(r"[0-9]+ \S", text) for text in types):
        return False
    # "16 LED RGB" counts pixels. "3 LED - RGB" and "2 Dimmer" do not.
    units = (
        r"(?i)[0-9]+ (x|px|pixels?|cells?|nodes|leds?(?! -)|b|bits?|ch|chans?|channels?|slots?)\b"
    )
    return not all(re.match(units, text) for text in types)


def color_order(word: str) -> str | None:
    """Returns a word such as "GRB" in capitals, if it has our colours in another order."""
    letters = word.upper()
    is_order = sorted(letters) in (sorted("RGB"), sorted("RGBW"))
    return letters if is_order and letters not in ("RGB", "RGBW") else None


def color_order_in(text: str) -> str | None:
    """Returns the first word of a text that is another order of colours, as in "GRB Nodes"."""
    return next(filter(None, map(color_order, _plain(text).split())), None)


def in_rgb_order(text: str) -> str:
    """Returns a type with its colours in our order: "GRB Nodes" becomes "RGB Nodes"."""
    order = color_order_in(text)
    if order is None:
        return text
    return re.sub(order, "RGBW" if "W" in order else "RGB", text, flags=re.IGNORECASE)


def mapped_to(cells: Mapping[str, str], types: Mapping[str, str]) -> str | None:
    """Returns the key of `types`, the user's --type flags, that names this fixture's type."""
    names = _plain(label_of(cells)), _plain(cells.get("type", ""))
    return next((key for name in names for key in types if _plain(key) == name), None)


def facts_of(cells: Mapping[str, str], types: Mapping[str, str]) -> Facts | None:
    """Returns what a fixture's type and mode say, or None if it is not one of our lights."""
    mode_facts = read_words(_mode_of(cells))
    if (their_type := mapped_to(cells, types)) is not None:
        our_type = types[their_type]
        type_facts = None if our_type.lower() == NONE else read_words(our_type)
        if not type_facts:
            return type_facts
        return type_facts + tuple((key, value) for key, value in mode_facts or () if key != "type")
    type_facts = read_words(in_rgb_order(label_of(cells)))
    if type_facts is None or mode_facts is None:
        return None
    facts = type_facts + mode_facts
    if "type" in cells and "type" not in dict(facts):  # Such as "LED", which could be anything.
        return None
    return facts


def is_ours(cells: Mapping[str, str], types: Mapping[str, str]) -> bool:
    return facts_of(cells, types) is not None


def _mode_of(cells: Mapping[str, str]) -> str:
    mode = cells.get("mode", "")
    return f"{mode} bit" if mode in ("8", "16") else mode


def _phrases_in(text: str) -> tuple[list[tuple[str, str]], list[str]]:
    """Returns what the known phrases say, and the words that are left."""
    facts: list[tuple[str, str]] = []
    text = _plain(text)
    for phrase in _PHRASES:
        for found in phrase.finditer(text):
            facts += [(key, value) for key, value in found.groupdict().items() if value]
        text = phrase.sub(" ", text)
    return facts, text.split()


def _kinds_in(words: list[str]) -> tuple[set[str], list[str]]:
    """Returns the kinds of light that some words name, and the other words. "rgb w" names one."""
    kinds = set()
    others = []
    index = 0
    while index < len(words):
        length = next((n for n in (3, 2, 1) if "".join(words[index : index + n]) in _TYPES), 0)
        if length:
            kinds.add(_TYPES["".join(words[index : index + length])])
        else:
            numbered = re.fullmatch(r"([a-z]+)[0-9]+", words[index])  # Such as "rgb12".
            if numbered and numbered[1] in _TYPES:
                kinds.add(_TYPES[numbered[1]])
            others.append(words[index])
        index += length or 1
    return kinds, others


def _plain(text: str) -> str:
    """Returns a text's words in lower case, with one space between them and no punctuation."""
    lower = unicodedata.normalize("NFKC", text).lower().replace("×", "x")
    return " ".join(re.findall(r"[^\W_]+", lower))
