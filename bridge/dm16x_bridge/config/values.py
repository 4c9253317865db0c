"""Reads single values as people write them: `2k2`, `8 MHz`, `DM634`, `yes`."""

import ipaddress
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic_core import CoreSchema, core_schema

from dm16x_bridge.text import closest, either, printable, quoted

_UNITS: dict[str, dict[str, float]] = {  # For each unit, its suffixes and their factors.
    "": {},
    "share": {"%": 0.01},
    "Hz": {"hz": 1, "k": 1e3, "khz": 1e3, "m": 1e6, "mhz": 1e6},
    "ohms": {
        prefix + unit: factor
        for prefix, factor in (("", 1), ("k", 1e3))
        for unit in ("", "r", "ω", "ohm", "ohms")
    },
    "s": {"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600},
    "mA": {"ma": 1, "a": 1e3},
    "V": {"v": 1},
    "K": {"k": 1},
    "°C": {"c": 1, "°c": 1},
}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?) *(\D*)", re.ASCII)
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True, eq=False)
class ParsedBy:
    """Annotates a field with how it is read. `read` raises ValueError("must be ...")."""

    read: Callable[[object], Any]
    json_schema: dict[str, Any]
    unit: str = ""
    options: tuple[str | int, ...] = ()  # All the values that it takes, if they can be listed.
    is_list: bool = False

    def __get_pydantic_core_schema__(self, *_: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(lambda value: self.read(value))

    def __get_pydantic_json_schema__(self, *_: object) -> dict[str, Any]:
        return dict(self.json_schema)


def wrong(wanted: str, value: object) -> ValueError:
    """Returns the error for a value that is not what was `wanted`."""
    found = {list: "a list", dict: "a mapping", type(None): "empty"}.get(type(value))
    return ValueError(f"must be {wanted}, not {found or quoted(value)}")


def normalized(value: object) -> str:
    """Returns text in lower case with no space around it, and "" for any other value."""
    return unicodedata.normalize("NFKC", value).strip().lower() if isinstance(value, str) else ""


def _quantity(value: object, unit: str) -> float:
    """Returns a number in `unit`, or NaN, which is in no range, if the value is no number."""
    text = normalized(value)[:64].replace("_", "")
    if re.fullmatch(r"0x[0-9a-f]+", text):
        return int(text, 16)
    if unit == "ohms":
        text = re.sub(r"^(\d+)([kr])(\d+)", r"\1.\3\2", text)  # 2k2 is 2.2k.
    if unit == "V":
        text = re.sub(r"^(\d+)v(\d+)$", r"\1.\2", text)  # 3v3 is 3.3.
    match = _NUMBER.fullmatch(text)
    if match is None:
        return math.nan
    factors = {"": 1, **_UNITS[unit]}
    factor = factors.get(match[2].replace(" ", ""), math.nan)
    return round(float(match[1]) * factor, 9)


def number(low: float, high: float, unit: str = "", **words: object) -> ParsedBy:
    """Takes a number from `low` to `high`, or one of `words`, which stands for its value."""
    suffix = f" {unit}" if unit not in ("", "share") else ""
    wanted = either([*words, f"a number from {low:,.10g} to {high:,.10g}{suffix}"])

    def read(value: object) -> object:
        if normalized(value) in words:
            return words[normalized(value)]
        if not low <= (quantity := _quantity(value, unit)) <= high:
            raise wrong(wanted, value)
        return quantity

    kinds = ["number", "string"] if unit or words else "number"
    return ParsedBy(read, {"type": kinds, "minimum": low, "maximum": high}, unit)


def whole(low: int, high: int, unit: str = "", **words: object) -> ParsedBy:
    """Takes a whole number from `low` to `high`, or one of `words`, as `number` does."""
    wanted = either([*words, f"a whole number from {low:,} to {high:,} {unit}".strip()])

    def read(value: object) -> object:
        if words and normalized(value) in words:
            return words[normalized(value)]
        quantity = _quantity(value, unit)
        if not (low <= quantity <= high and quantity == int(quantity)):
            raise wrong(wanted, value)
        return int(quantity)

    kinds = ["integer", "string"] if unit or words else "integer"
    return ParsedBy(read, {"type": kinds, "minimum": low, "maximum": high}, unit)


def choice(*options: str | int) -> ParsedBy:
    """Takes one of the options, in upper or lower case."""
    by_word = {str(option): option for option in options}

    def read(value: object) -> str | int:
        word = normalized(value).removesuffix(".0")
        if word not in by_word:
            hint = closest(word, by_word)
            error = wrong(either(options), value)
            raise ValueError(f'{error}. Did you mean "{hint}"?') if hint else error
        return by_word[word]

    capitals = [word.upper() for word in by_word if word.startswith(("dm", "rgb", "cct"))]
    return ParsedBy(read, {"enum": [*options, *capitals]}, options=options)


def several(
    item: ParsedBy, lengths: range | None = None, *, may_be_empty: bool = False
) -> ParsedBy:
    """Takes a list of items, or one item that stands for a list of one."""

    def read(value: object) -> tuple[object, ...]:
        if value == [] and not may_be_empty:
            raise ValueError("must not be empty")
        values = value if isinstance(value, list) else [value]
        if lengths and len(values) not in lengths:
            raise ValueError(f"must list {lengths[0]} to {lengths[-1]} values")
        return tuple(map(item.read, values))

    shapes = [item.json_schema, {"type": "array", "items": item.json_schema}]
    return ParsedBy(read, {"anyOf": shapes}, item.unit, is_list=True)


def matching(pattern: str, wanted: str, *, secret: bool = False) -> ParsedBy:
    """Takes text that matches a pattern. The error does not repeat a `secret` value."""

    def read(value: object) -> str:
        text = unicodedata.normalize("NFC", value).strip() if isinstance(value, str) else None
        if text is None or not re.fullmatch(pattern, text) or printable(text) != text:
            raise ValueError(f"must be {wanted}") if secret else wrong(wanted, value)
        return text.replace("\xa0", " ")

    return ParsedBy(read, {"type": ["string", "number", "boolean"]})


def read_flag(value: object) -> bool:
    if normalized(value) not in _FLAGS:
        raise wrong("true or false", value)
    return _FLAGS[normalized(value)]


def section_or_flag(value: object) -> object:
    """Reads `true` as a section with all its defaults, and `false` as no section."""
    if isinstance(value, str):
        return {} if read_flag(value) else None
    return value


def _address(wanted: str, parse: Callable[[str], object]) -> ParsedBy:
    def read(value: object) -> object:
        try:
            return parse(normalized(value).replace("localhost", "127.0.0.1"))
        except ValueError:
            raise wrong(wanted, value) from None

    return ParsedBy(read, {"type": "string"})


FLAG = ParsedBy(read_flag, {"type": "boolean"})
# This only describes the key. `config/palettes.py` reads it, and reports each mistake at its line.
PALETTES = ParsedBy(
    lambda value: value,
    {"type": "object", "additionalProperties": {"type": "array", "items": {"type": "string"}}},
)
ID = matching(r"\w[\w.-]{0,63}", 'up to 64 letters, digits, "_", "-" or "."')
NAME = matching(r".{1,100}", "one line of up to 100 characters")
FILE = matching(r"/.{1,200}", 'a full path, starting with "/"')
PORT = whole(1, 65535)
IP = _address("an IP address, such as 0.0.0.0", lambda text: str(ipaddress.ip_address(text)))
IPV4 = _address("an IPv4 address, such as 0.0.0.0", lambda text: str(ipaddress.IPv4Address(text)))
SUBNET = _address(
    "a subnet, such as 10.0.0.0/8", lambda text: ipaddress.ip_network(text, strict=False)
)
