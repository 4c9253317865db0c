"""Builds errors whose messages come from the `exceptions` in translations/en.json."""

from typing import Any

from homeassistant.exceptions import ServiceValidationError

from .const import DOMAIN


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
