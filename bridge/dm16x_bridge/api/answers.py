"""The JSON that answers carry."""

import json

_ENCODER = json.JSONEncoder(separators=(",", ":"))


def encode(content: object, depth: int = 2) -> str:
    """Encodes each light, chain or universe by itself, since no frame is made during one call."""
    if not (depth and isinstance(content, dict)):
        return _ENCODER.encode(content)
    entries = [f"{_ENCODER.encode(key)}:{encode(own, depth - 1)}" for key, own in content.items()]
    return f"{{{','.join(entries)}}}"
