"""Makes ids from names, and finds what has a name, by one rule for the whole bridge."""

import itertools
import re
import unicodedata
from collections.abc import Container, Mapping

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.text import either, quoted

STEM_LENGTH = 56  # An id has at most 64 characters, so this leaves room for a number.


def id_from(name: str, fallback: str) -> str:
    """Makes an id from a name: "Café Bar" becomes "cafe-bar". A name like "!" gets `fallback`."""
    letters = unicodedata.normalize("NFKD", name)
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return re.sub(r"\W+", "-", plain.lower()).strip("-")[:STEM_LENGTH].rstrip("-") or fallback


def unused_id(stem: str, taken: Container[str]) -> str:
    """Returns `stem`, or `stem-2` and so on if that is taken."""
    numbered = (f"{stem[:STEM_LENGTH]}-{number}" for number in itertools.count(2))
    return next(found for found in itertools.chain([stem], numbered) if found not in taken)


def is_same_name(one: str, other: str) -> bool:
    """Compares names as people do: letter case, spacing and the encoding of accents aside."""
    return _plain(one) == _plain(other)


def find_named(name: str, names_by_id: Mapping[str, str]) -> str | None:
    """Returns the id of what has this name, if anything does. Raises BridgeError if several do."""
    found = [key for key, other in names_by_id.items() if is_same_name(name, other)]
    if len(found) > 1:
        raise BridgeError(f"Several are called {quoted(name)}. Use {either(map(quoted, found))}.")
    return found[0] if found else None


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
