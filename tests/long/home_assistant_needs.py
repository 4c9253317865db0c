"""Prints what Home Assistant's default integrations, and those that they use, require."""

import json
from pathlib import Path

from homeassistant import bootstrap, components

waiting = {
    *bootstrap.DEFAULT_INTEGRATIONS,
    "zeroconf",
    "recorder",
    "history",
    "logbook",
    "analytics",
}
seen, needs = set(), set()
while waiting:
    seen.add(name := waiting.pop())
    manifest = json.loads(
        Path(components.__file__).with_name(name).joinpath("manifest.json").read_text()
    )
    needs.update(manifest.get("requirements", ()))
    waiting |= {*manifest.get("dependencies", ()), *manifest.get("after_dependencies", ())} - seen
print(*sorted(needs), sep="\n")
