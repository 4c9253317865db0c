"""Reads a section against its schema, reports every mistake in it, and keeps what is right."""

import typing
from collections.abc import Collection
from typing import TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from dm16x_bridge.config.document import Node
from dm16x_bridge.config.problems import Place
from dm16x_bridge.config.schema import Section
from dm16x_bridge.config.values import wrong
from dm16x_bridge.text import closest, quoted

S = TypeVar("S", bound=Section)
_MOST_UNKNOWN_KEYS = 200


def read_section(model: type[S], node: Node, place: Place, vital: Collection[str] = ()) -> S | None:
    """A wrong value gives way to its default, unless it has none or is one of `vital`."""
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
    keys = {str(mistake["loc"][0]) for mistake in mistakes}
    place.report.unreadable.update((place / key).path for key in keys)
    if any(key in vital or model.model_fields[key].is_required() for key in keys):
        return None
    return model.model_validate({key: value for key, value in node.items() if key not in keys})


def _with_known_keys(model: type[Section], node: dict[str, Node], place: Place) -> dict[str, Node]:
    """Reports unknown keys. A misspelt one is read as meant, so that no error follows from it."""
    known: dict[str, Node] = {}
    for key, value in node.items():
        name: str | None = key
        if key not in model.model_fields:
            few = len(place.report.errors) < _MOST_UNKNOWN_KEYS
            name = closest(key, model.model_fields) if few else None
            hint = f'Did you mean "{name}"?' if name else f"Known: {', '.join(model.model_fields)}."
            (place / key).error(f"unknown key {quoted(key)}. {hint}")
            if name is None or name in node:
                continue
            place.report.lines[(place / name).path] = (place / key).line
        assert name
        inner = section_in(model.model_fields[name].annotation)
        is_section = inner and isinstance(value, dict)
        known[name] = _with_known_keys(inner, value, place / key) if is_section else value  # type: ignore[arg-type]
    return known


def section_in(annotation: object) -> type[Section] | None:
    """Return the section that a field holds, if it holds one."""
    kinds = (annotation, *typing.get_args(annotation))
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)


def _report(mistake: ErrorDetails, section: Place) -> None:
    place = Place(section.report, (*section.path, *mistake["loc"]))
    if mistake["type"] == "missing":
        message = "is missing"
    elif mistake["type"] == "value_error":
        message = str(mistake["ctx"]["error"])
    else:
        message = str(wrong("a mapping of keys to values", mistake["input"]))
    place.error(f"{_label(place)} {message}{'' if message.endswith('?') else '.'}")


def _label(place: Place) -> str:
    """`dmx.address` for a value in a light; `an entry of lights` for the light itself."""
    path = place.path
    if not path:
        return "the file"
    if isinstance(path[-1], int):
        return f'each entry of "{path[-2]}"'
    start = max((n + 1 for n, step in enumerate(path) if isinstance(step, int)), default=0)
    return quoted(".".join(map(str, path[start:])))
