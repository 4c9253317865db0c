"""Describes the settings that the status suggests, in the form in which the page applies them."""

from dm16x_bridge.inputs.merge.source import ARTNET, DDP, SACN
from dm16x_bridge.status.lights import Json

PROTOCOL_NAMES = {ARTNET: "Art-Net", SACN: "sACN", DDP: "DDP"}


def setting(section: str, key: str | None, value: object) -> Json:
    """Describes a change to a top-level section of the file, for the page to apply."""
    return {"path": [section] if key is None else [section, key], "value": value}
