"""Checks a configuration that is given as values, and says at which key each mistake is."""

import json
import re
from collections.abc import Mapping
from typing import Any

from dm16x_bridge.config import document, edit
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import ConfigError


def mistakes(values: Mapping[str, object]) -> list[dict[str, Any]]:
    """Each has a `message`, and a `path` such as ["lights", 0, "dmx", "address"]."""
    raw = json.dumps(edit.as_node(values), indent=0, ensure_ascii=False).encode()
    try:
        parse_config(raw)  # With a line for each key, a line tells the key.
    except ConfigError as error:
        paths = {line: path for path, line in document.read(raw, "")[1].lines.items()}
        return [
            {"path": paths.get(line, ()), "message": re.sub(r" on line \d+", "", message)}
            for line, message in error.problems
        ]
    return []
