"""Encodes the JSON of the API's answers."""

import json

_ENCODER = json.JSONEncoder(separators=(",", ":"))


def encode(content: object, depth: int = 2) -> str:
    """Returns JSON text, made in small pieces down to `depth` levels of keys.

    The encoder keeps the GIL during a call, so one call for a large rig would hold up frames.
    """
    if not (depth and isinstance(content, dict)):
        return _ENCODER.encode(content)
    entries = [
        f"{_ENCODER.encode(key)}:{encode(value, depth - 1)}" for key, value in content.items()
    ]
    return f"{{{','.join(entries)}}}"
