"""Describes the page's forms, from the schema and the chips' specifications.

A field has a `key` such as "dmx.address", a `label`, `help`, and a `kind`: text, list, flag,
choice or section. A condition maps a key to the values that meet it, as {"chip": ["dm163"]}.
"""

from collections.abc import Callable
from typing import Any

from pydantic.fields import FieldInfo

from dm16x_bridge.config import schema, values
from dm16x_bridge.config.labels import Label
from dm16x_bridge.config.model import BITBANG, SIMULATED
from dm16x_bridge.config.patch import LETTERS, WHITES
from dm16x_bridge.config.sections import keys_of, section_in
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.hardware.chips.spec import ChipSpec
from dm16x_bridge.lights.light import EMITTERS

Field = dict[str, Any]
Condition = dict[str, list[str]]
FORMS: dict[str, type[schema.Section]] = {
    "bridge": schema.File,
    "chains": schema.Chain,
    "lights": schema.Light,
    "location": schema.Location,
    "playlists": schema.Playlist,
    "items": schema.PlaylistItem,
    "schedule": schema.Rule,
}


def describe_forms() -> dict[str, Any]:
    """Returns the fields of each form, and what the page must know of chips and types of light."""
    return {
        "fields": {form: fields_of(form) for form in FORMS},
        "chips": {
            name: [chip.spec.output_name(number) for number in range(chip.spec.outputs)]
            for name, chip in CHIPS.items()
        },
        "types": {
            name: {"emitters": emitters, "letters": LETTERS[name]}
            for name, emitters in EMITTERS.items()
        },
    }


def fields_of(form: str) -> list[Field]:
    """Returns the fields of one of FORMS. A section has those inside it under `fields`."""
    return _fields(form, FORMS[form], "")


def _fields(form: str, section: type[schema.Section], prefix: str) -> list[Field]:
    return [_field(form, prefix + name, info) for name, info in keys_of(section).items()]


def _field(form: str, key: str, info: FieldInfo) -> Field:
    label = next(item for item in info.metadata if isinstance(item, Label))
    field: Field = {"key": key, "label": label.title, "help": label.help}
    field["advanced"] = label.advanced
    if not label.in_form:
        field["kind"] = "hidden"
    elif section := section_in(info.annotation):
        field["kind"] = "section"
        field["fields"] = _fields(form, section, f"{key}.")
        field["optional"] = info.annotation is not section
        field["default"] = info.default_factory is not None
        field["shorthand"] = label.shorthand
    else:
        field |= _value_field(info, label)
    if form == "chains":
        _add_chain_conditions(field)
    elif form == "lights":
        _add_light_conditions(field)
    elif key in ("on_loss.scene", "on_loss.show", "on_loss.playlist"):
        field["only"] = {"on_loss.then": [key.removeprefix("on_loss.")]}
    return field


def _value_field(info: FieldInfo, label: Label) -> Field:
    """Describes the input for a key that holds a value, and not a section."""
    parser = next(item for item in info.metadata if isinstance(item, values.ParsedBy))
    if parser is values.FLAG:
        return {"kind": "flag", "default": bool(info.default)}
    default = "" if info.is_required() or info.default in (None, ()) else info.default
    if options := parser.options or label.choices:
        choices = [
            {"value": str(option), "label": label.choices.get(option, str(option).upper())}
            for option in options
        ]
        return {"kind": "choice", "choices": choices, "default": str(default)}
    return {
        "kind": "list" if parser.is_list else "text",
        "default": label.empty or _as_text(default, parser.unit),
        "unit": "" if parser.unit == "share" else parser.unit,
    }


def _as_text(value: object, unit: str) -> str:
    if not isinstance(value, int | float):
        return str(value)
    return f"{value / 1e6:g} MHz" if unit == "Hz" and value >= 1e6 else f"{value:g}"


def _add_chain_conditions(field: Field) -> None:
    """Adds `only`, outside which the key is an error, and `idle`, under which it has no effect."""
    key = field["key"]
    section, _, name = key.rpartition(".")
    if any(key in chip.spec.features for chip in CHIPS.values()):
        field["only"] = _chips_where(lambda spec: key in spec.features)
    elif section == "pins":
        chips = _chips_where(lambda spec: name in spec.required_pins + spec.optional_pins)
        field["only"] = chips if chips["chip"] else {"spi": [BITBANG, SIMULATED]}
        field["idle"] = {"spi": [SIMULATED]}
    elif key == "readback":
        field["default_if"] = {"spi": [SIMULATED]}
    elif key == "power.package":
        for choice in field["choices"]:
            package = choice["value"]
            chips_in_it = [name for name, chip in CHIPS.items() if package in chip.spec.packages]
            choice["only"] = {"chip": chips_in_it}


def _chips_where(has_it: Callable[[ChipSpec], bool]) -> Condition:
    return {"chip": [name for name, chip in CHIPS.items() if has_it(chip.spec)]}


def _add_light_conditions(field: Field) -> None:
    section, _, name = field["key"].rpartition(".")
    if section == "kelvin":
        field["only"] = {"type": [kind for kind, whites in WHITES.items() if name in whites]}
    elif field["key"] == "order":
        field["idle"] = {"type": ["dimmer", ""]}  # A dimmer may leave its type out.
