"""Reads DMX addresses in the many forms that patch sheets give them."""

import re
import unicodedata
from decimal import Decimal
from itertools import pairwise

from dm16x_bridge.config.problems import Problem
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.protocols.sacn import MAX_UNIVERSE
from dm16x_bridge.text import quoted

UNPATCHED = re.compile(r"(?i)-+|(\d+[/.])?0+(?<!\.0)|0\.0|n/?a|none|unpatched|tb[acd]|\?+")
DASHED = re.compile(r"(?i)([0-9]{1,7}) ?(?:[-\u2010-\u2015]|\.\.|to|thru) ?([0-9]{1,7})")
# Such as "U2 ch 17".
_LABELLED = re.compile(r"(?i)^u(?:niv?|niverse)? ?([0-9]+)[ /.,:-]+(?:ch?|a)? ?([0-9]+)$")
_MAGICQ = re.compile(r"([0-9]{1,3})-([0-9]{3})")  # Such as 2-017.
_PAIR = re.compile(r"([0-9]{1,5}) ?[/.,:] ?(0*[1-9][0-9]{0,4})")  # Such as 2/17.
_DATE = re.compile(r"\d+[-/. ]+[^\W\d]{3,}\.?(\W+\d+)?|[^\W\d]{3,}\W+\d+|\d+[-/.]\d+[-/.]\d*.*")


def whole_number(text: str, what: str) -> int:
    """Reads a number such as "12", "12.0" or "1.2E+01". The error calls it `what`."""
    if match := re.fullmatch(r"\+?([0-9]{1,9})([.,]0+)?", unicodedata.normalize("NFKC", text)):
        return int(match[1])
    if re.fullmatch(r"[0-9]([.,][0-9]{1,9})?[eE]\+?0*[0-8]", text):
        number = Decimal(text.replace(",", "."))
        if number == int(number):
            return int(number)
    raise ValueError(f"the {what} must be a whole number, not {quoted(text)}.")


def split_range(text: str) -> tuple[str, int | None]:
    """Returns the first address of a range, and its number of slots. A single address has None.

    A range is written as Eos writes it: 2/17<19.
    """
    if "<" not in text:
        return text, None
    first, last = (part.strip() for part in text.split("<", 1))
    universe, address = read_address(first, None)
    if "/" in first and "/" not in last:
        last = f"{universe}/{last}"
    last_universe, last_address = read_address(last, None)
    slots = (last_universe - universe) * SLOTS + last_address - address + 1
    if slots < 1:
        raise ValueError(f"the addresses {quoted(text)} run backwards.")
    return first, slots


def universe_in(text: str) -> re.Match[str] | None:
    """Matches an address that is written with its universe. Group 1 is the universe."""
    return _PAIR.fullmatch(text) or _MAGICQ.fullmatch(text) or _LABELLED.fullmatch(text)


def dashes_as_ranges(
    texts: dict[int, str], *, has_universes: bool
) -> tuple[dict[int, str], Problem | None]:
    """Decides whether 1-150 is a range of slots, or MagicQ's way to write universe 1, address 150.

    It takes a column's cells by line. It returns the ranges among them, rewritten for
    `split_range`, and a warning if the column could be read the other way.
    """
    ranges: dict[int, str] = {}
    without_universe: dict[int, tuple[str, str]] = {}
    for line, text in texts.items():
        universe, slash, rest = text.rpartition("/")
        if dashed := DASHED.fullmatch(rest.strip()):
            if slash:
                ranges[line] = f"{universe.strip()}/{dashed[1]}<{dashed[2]}"
            else:
                without_universe[line] = dashed[1], dashed[2]
    if not without_universe or any(
        part.startswith("0") for pair in without_universe.values() for part in pair
    ):
        return ranges, None
    spans = sorted((int(first), int(last)) for first, last in without_universe.values())
    run_forwards = all(first <= last for first, last in spans)
    follow_on = len(spans) > 1 and all(one[1] < other[0] for one, other in pairwise(spans))
    line, (first, last) = next(iter(without_universe.items()))
    if run_forwards and (follow_on or has_universes):
        ranges |= {line: "<".join(pair) for line, pair in without_universe.items()}
        message = (
            f"{quoted(texts[line])} is read as slots {first} to {last}. "
            f"If it is a universe and an address, write {first}/{last}."
        )
    else:
        message = (
            f"{quoted(texts[line])} is read as universe {first}, address {last}. "
            f"If it is a range of slots, write its universe too, as in 1/{first}-{last}."
        )
    return ranges, Problem(line, message) if run_forwards else None


def read_address(text: str, universe_text: str | None) -> tuple[int, int]:
    """Returns the universe and the address. Raises ValueError with the cause.

    `universe_text` is the row's cell in a column of universes, if it has one.
    """
    text = unicodedata.normalize("NFKC", text)
    stated = whole_number(universe_text, "universe") if universe_text else None
    if re.fullmatch(r"[0-9]{1,3},(?!000)[0-9]{3}", text):
        raise ValueError(
            f"{quoted(text)} may be an absolute address, or have a universe. Use a slash."
        )
    if other_form := _MAGICQ.fullmatch(text) or _LABELLED.fullmatch(text):
        text = f"{other_form[1]}/{other_form[2]}"
    if pair := _PAIR.fullmatch(text):
        universe = int(pair[1])
        address = int(pair[2])
    elif dashed := DASHED.fullmatch(text):
        raise ValueError(
            f"{quoted(text)} may be a universe and an address, or a range of slots. "
            f"Write {dashed[1]}/{dashed[2]}, or 1/{dashed[1]}-{dashed[2]}."
        )
    elif _DATE.fullmatch(text[:64]):
        raise ValueError(
            f"the spreadsheet has turned the address into the date {quoted(text)}. "
            "Format the column as text, and type it again."
        )
    elif (number := whole_number(text, "address (if it is not written as 2/17)")) <= SLOTS:
        universe = 1 if stated is None else stated
        address = number
    else:  # An absolute address, which counts on through the universes.
        universe = (number - 1) // SLOTS + 1
        address = (number - 1) % SLOTS + 1
    if stated not in (None, universe):
        raise ValueError(
            f"address {quoted(text)} is in universe {universe}, but the row says {stated}."
        )
    if universe == 0:
        raise ValueError("universes count from 1 here. Add 1 to every universe of the patch.")
    if not (1 <= address <= SLOTS and universe <= MAX_UNIVERSE):
        raise ValueError(
            f"{quoted(text)} is no DMX address. They run from 1 to {SLOTS} in a universe."
        )
    return universe, address


def may_have_lost_zeros(texts: list[str]) -> list[bool]:
    """Tells for each address whether a spreadsheet may have shortened it, as from 2.10 to 2.1."""
    matches = [re.fullmatch(r"\d+[.,](\d{1,3})", text) for text in texts]
    decimals = [match[1] if match else "" for match in matches]
    if any(digits.endswith("0") and int(digits) for digits in decimals):
        return [False] * len(texts)  # A zero has survived, so the column was saved as text.
    return [digits[:1] not in ("", "0") and int(digits) * 10 <= SLOTS for digits in decimals]
