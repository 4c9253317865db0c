"""Decodes the content of a stored JSON file, by the same rules for each of them.

A reader turns the file's JSON object into values. It passes over keys that it does not know. It
leaves out a wrong entry and adds a mistake to a list, or raises if nothing can be used.
"""

import json
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state.model import VERSION
from dm16x_bridge.text import plain_cause, quoted

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)
Reader = Callable[[dict[str, Any], list[str]], T]
WRONG_SHAPE = ValueError, TypeError, LookupError, AttributeError, OverflowError
# How many keys lead to one entry of a section. Any other section stands or falls as a whole.
_ENTRY_DEPTHS = {"lights": 2, "chains": 2, "history": 2, "scenes": 2, "overrides": 3}


class NewerFormatError(BridgeError):
    """Says that a later release wrote a file, in a format that this one does not know."""


def decode(raw: bytes, name: str, read: Reader[T], mistakes: list[str] | None = None) -> T:
    """Returns what `read` makes of a file. Raises NewerFormatError, or ValueError for damage.

    Without a list to take the `mistakes`, one wrong entry counts as damage too.
    """
    found: list[str] = [] if mistakes is None else mistakes
    try:
        content = json.loads(raw)
        version = content["version"]
        if isinstance(version, int) and version > VERSION:
            raise NewerFormatError(
                f"{name} is from a newer release: it has format version {version}, and this bridge "
                f"reads version {VERSION}. Upgrade the bridge. The file is untouched."
            )
        if version != VERSION:
            raise ValueError("Its format version is wrong.")
        value = read(content, found)
    except (*WRONG_SHAPE, RecursionError) as error:
        raise ValueError(f"{name} is damaged") from error
    if found and mistakes is None:
        raise ValueError(f"{name} is damaged ({found[0]})")
    return value


def without_wrong_entries(model: type[M], content: dict[str, Any], mistakes: list[str]) -> M:
    """Returns a model of the content, which loses each entry that does not fit the model."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        causes = {
            wrong["loc"][: _ENTRY_DEPTHS.get(str(wrong["loc"][0]), 1)]: plain_cause(wrong)
            for wrong in error.errors(include_url=False, include_input=False)
        }
    for (*path, key), cause in reversed(causes.items()):  # So that a list's indexes stay right.
        parent: Any = content
        for step in path:
            parent = parent[step]
        del parent[key]
        mistakes.append(f"{quoted('.'.join(map(str, [*path, key])))} is left out: {cause}")
    return model.model_validate(content)
