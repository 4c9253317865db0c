"""Makes text from files and from the network safe to show, and helps to word messages."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

# C0 and C1, line and paragraph separators, what reverses the direction of text, and non-characters.
_CONTROLS = re.compile(r"[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SHORTEST_SECRET = 8
_PLAIN_CAUSES = {  # By the type of pydantic's error.
    "missing": "is missing",
    "extra_forbidden": "is not a known key",
    "too_short": "must not be empty",
    "string_too_short": "must not be empty",
    "too_long": "must list at most {max_length:,} values",
    "string_too_long": "must have at most {max_length:,} characters",
    "model_type": "must be an object",
    "dict_type": "must be an object",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
}


def printable(text: str) -> str:
    """Replaces control characters, which could forge a log line or steer a terminal."""
    return _CONTROLS.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def without_secret(text: str, secret: str) -> str:
    """Hides a secret in a text. One so short that it may be an ordinary word is left."""
    return text.replace(secret, "***") if len(secret) >= _SHORTEST_SECRET else text


def quoted(value: object) -> str:
    """Returns a value in quotes for a message: printable, cut short, and with any token hidden."""
    # A file's "token:abc", with its space left out, is read as one word.
    text = re.sub(r"(?i)(\btoken[:=] ?)\S+", r"\1***", printable(str(value)))
    return f'"{text}"' if len(text) <= 64 else f'"{text[:61]}..."'


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Returns the choice that a misspelt word was probably meant to be, if there is one."""
    import difflib  # Only a mistake needs it.

    matches = difflib.get_close_matches(word[:64].lower(), list(choices), n=1, cutoff=0.7)
    return matches[0] if matches else None


def either(choices: Iterable[object]) -> str:
    """Joins choices as "a, b or c"."""
    *first, last = map(str, choices)
    return f"{', '.join(first)} or {last}" if first else last


def counted(number: int, noun: str) -> str:
    """Words a number of things, as "1 pixel" or "2 pixels"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def waiting_settings(keys: Iterable[str]) -> str:
    """Words the settings that wait for a restart. The id is no key of the file."""
    return ", ".join("the id from the backup" if key == "id" else key for key in keys)


def plain_cause(mistake: Mapping[str, Any]) -> str:
    """Words one of pydantic's errors to follow the value's name, as in "must not be empty"."""
    limits = mistake.get("ctx", {})
    if limits.get("min_length", 1) > 1:
        return f"must have a length of at least {limits['min_length']:,}"
    if cause := _PLAIN_CAUSES.get(mistake["type"]):
        return cause.format_map(limits)
    return re.sub(r"^(Input|String) should", "must", mistake["msg"])
