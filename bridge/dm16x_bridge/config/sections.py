"""Reads a section against its schema, reports every mistake in it, and keeps what is right."""

import typing
from collections.abc import Collection
from functools import cache
from typing import TypeVar

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from dm16x_bridge.config.document import Node
from dm16x_bridge.config.problems import Place
from dm16x_bridge.config.schema import Section
from dm16x_bridge.config.values import wrong
from dm16x_bridge.text import closest, quoted

S = TypeVar("S", bound=Section)
_MOST_UNKNOWN_KEYS = 200


def read_section(
    model: type[S], node: Node, place: Place, essential: Collection[str] = ()
) -> S | None:
    """Returns a section's values, and reports its mistakes at `place`.

    A wrong value gives way to its default. If it has none, or its key is `essential`, the result is
    None.
    """
    if not isinstance(node, dict):
        place.error(f"{_label(place)} {wrong('a mapping of keys to values', node)}.")
        return None
    node = _with_known_keys(model, node, place)
    try:
        return model.model_validate(node)
    except ValidationError as error:
        mistakes = error.errors(include_url=False)
    for mistake in mistakes:
        _report(mistake, place)
    wrong_keys = {str(mistake["loc"][0]) for mistake in mistakes}
    place.problems.unreadable.update((place / key).path for key in wrong_keys)
    if any(key in essential or keys_of(model)[key].is_required() for key in wrong_keys):
        return None
    return model.model_validate(
        {key: value for key, value in node.items() if key not in wrong_keys}
    )


@cache
def keys_of(model: type[Section]) -> dict[str, FieldInfo]:
    """Returns a section's fields by their keys in the file. Python has no field called "from"."""
    return {info.alias or name: info for name, info in model.model_fields.items()}


def _with_known_keys(model: type[Section], node: dict[str, Node], place: Place) -> dict[str, Node]:
    """Reports unknown keys. A misspelt one is read as meant, so that no error follows from it."""
    known: dict[str, Node] = {}
    for key, value in node.items():
        name = key
        if key not in keys_of(model):
            meant = _report_unknown_key(model, key, place)
            if meant is None or meant in node:
                continue
            name = meant
            place.problems.lines[(place / name).path] = (place / key).line
        inner = section_in(keys_of(model)[name].annotation)
        if inner and isinstance(value, dict):
            known[name] = _with_known_keys(inner, value, place / key)
        else:
            known[name] = value
    return known


def _report_unknown_key(model: type[Section], key: str, place: Place) -> str | None:
    """Reports a key, and returns the one that was probably meant."""
    may_search = len(place.problems.errors) < _MOST_UNKNOWN_KEYS  # The search is slow.
    meant = closest(key, keys_of(model)) if may_search else None
    hint = f'Did you mean "{meant}"?' if meant else f"Known: {', '.join(keys_of(model))}."
    (place / key).error(f"unknown key {quoted(key)}. {hint}")
    return meant


def section_in(annotation: object) -> type[Section] | None:
    """Returns the section that a field holds, if it holds one."""
    kinds = (annotation, *typing.get_args(annotation))
    return next(
        (kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None
    )


def _report(mistake: ErrorDetails, section: Place) -> None:
    place = Place(section.problems, (*section.path, *mistake["loc"]))
    if mistake["type"] == "missing":
        message = "is missing"
    elif mistake["type"] == "value_error":
        message = str(mistake["ctx"]["error"])
    else:
        message = str(wrong("a mapping of keys to values", mistake["input"]))
    place.error(f"{_label(place)} {message}{'' if message.endswith('?') else '.'}")


def _label(place: Place) -> str:
    """Returns what a message calls a place, such as "dmx.address" or 'each entry of "lights"'."""
    path = place.path
    if not path:
        return "the file"
    if isinstance(path[-1], int):
        return f'each entry of "{path[-2]}"'
    start = max((index + 1 for index, step in enumerate(path) if isinstance(step, int)), default=0)
    return quoted(".".join(map(str, path[start:])))
