"""Text from files and from the network, made safe to show."""

import difflib
import re
from collections.abc import Iterable

# C0 and C1, line and paragraph separators, what reverses the direction of text, and non-characters.
_CONTROLS = re.compile(r"[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SHORTEST_SECRET = 8


def printable(text: str) -> str:
    """Replaces control characters, which could forge a log line or steer a terminal."""
    return _CONTROLS.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def without_secret(text: str, secret: str) -> str:
    """One that is short enough to be a word of the text is no secret anyway."""
    return text.replace(secret, "***") if len(secret) >= _SHORTEST_SECRET else text


def quoted(value: object) -> str:
    # A file's "token:abc", with its space left out, is read as one word.
    text = re.sub(r"(?i)(\btoken[:=] ?)\S+", r"\1***", printable(str(value)))
    return f'"{text}"' if len(text) <= 64 else f'"{text[:61]}..."'


def closest(word: str, choices: Iterable[str]) -> str | None:
    matches = difflib.get_close_matches(word[:64].lower(), list(choices), n=1, cutoff=0.7)
    return matches[0] if matches else None


def either(choices: Iterable[object]) -> str:
    """Joins choices as "a, b or c"."""
    *first, last = map(str, choices)
    return f"{', '.join(first)} or {last}" if first else last
