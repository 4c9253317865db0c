"""Builds errors whose messages come from the `exceptions` in translations/en.json, and warns."""

from collections.abc import Sequence
from typing import Any

from homeassistant.exceptions import ServiceValidationError

from .const import DOMAIN, LOGGER


def translated(key: str, **placeholders: str) -> dict[str, Any]:
    """Returns the keyword arguments that give a Home Assistant error the message of `key`."""
    return {
        "translation_domain": DOMAIN,
        "translation_key": key,
        "translation_placeholders": placeholders,
    }


def invalid_call(key: str, **placeholders: str) -> ServiceValidationError:
    """Returns the error for an action that was called wrongly."""
    return ServiceValidationError(**translated(key, **placeholders))


def warn_of_missing_characters(entity_id: str, characters: Sequence[str]) -> None:
    if characters:
        LOGGER.warning("%s shows a box for %s, which its font lacks", entity_id, list(characters))
