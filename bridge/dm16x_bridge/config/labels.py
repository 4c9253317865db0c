"""Holds what people read about a key of the file: its label, its help and its choices."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema


@dataclass(frozen=True, eq=False)
class Label:
    """Annotates a field of the schema. The page's forms and the JSON Schema both show it."""

    title: str
    help: str = ""
    choices: Mapping[object, str] = field(default_factory=dict)  # A name for each value.
    empty: str = ""  # What an empty field stands for, if the default value does not say it.
    advanced: bool = False  # Few rigs need it, so the form folds it away.
    in_form: bool = True  # If False, the key is kept as it is, and edited as text.
    shorthand: str = ""  # For a section: the key that a bare value in its place sets.

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        texts = {"title": self.title, "description": self.help}
        return handler(schema) | {key: text for key, text in texts.items() if text}
