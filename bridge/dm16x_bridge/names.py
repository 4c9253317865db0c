"""Makes ids from names, and finds what has a name, by one rule for the whole bridge."""

import itertools
import re
import unicodedata
from collections.abc import Container, Mapping, Sequence
from pathlib import PurePosixPath
from typing import Protocol

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.text import either, printable, quoted

STEM_LENGTH = 56  # An id has at most 64 characters, so this leaves room for a number.


class Named(Protocol):
    """Has a name, as a light, a scene, a show and a picture do."""

    @property
    def name(self) -> str: ...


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


def all_named(name: str, names_by_id: Mapping[str, str]) -> list[str]:
    """Returns the ids of what has this name. Of names that are alike, the closest count."""
    for form in (str, str.casefold, _plain):
        if found := [key for key, other in names_by_id.items() if form(other) == form(name)]:
            break
    return found


def find_named(name: str, names_by_id: Mapping[str, str]) -> str | None:
    """Returns the id of what has this name, if anything does. Raises BridgeError if several do."""
    return only_one(name, all_named(name, names_by_id))


def only_one(name: str, found: Sequence[str]) -> str | None:
    """Returns the id that was found for a name, if any was. Raises BridgeError if several were."""
    if len(found) > 1:
        raise BridgeError(f"Several are called {quoted(name)}. Use {either(map(quoted, found))}.")
    return found[0] if found else None


def id_for(name: str, names_by_id: Mapping[str, str], fallback: str) -> str:
    """Returns the id of what has this name, or else a new one."""
    return find_named(name, names_by_id) or unused_id(id_from(name, fallback), names_by_id)


def names_of(entries: Mapping[str, Named]) -> dict[str, str]:
    return {key: entry.name for key, entry in entries.items()}


def of_file(file_name: str) -> str:
    """Returns the name that a file's name suggests: "Carol.fseq" gives "Carol"."""
    stem = PurePosixPath(unicodedata.normalize("NFC", file_name)).stem
    return printable(stem).strip()[:100].strip()


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
