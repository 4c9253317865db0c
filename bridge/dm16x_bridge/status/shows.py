"""Builds the parts of a status frame that describe shows."""

from dm16x_bridge.config.model import Config
from dm16x_bridge.shows.show import Show
from dm16x_bridge.status.lights import Json


def describe_show(show: Show, config: Config) -> Json:
    entry: Json = {
        "name": show.name,
        "duration_s": show.duration_ms / 1000,
        "frames": show.frames,
        "step_ms": show.step_ms,
        "channels": show.channels.total,
        "bytes": show.file_bytes,
        "recorded": bool(show.channels.slots),
    }
    if show.rig_slots and show.rig_slots != len(config.patched_slots):
        entry["warning"] = (
            f"It was uploaded for {show.rig_slots:,} patched slots, and the rig now has "
            f"{len(config.patched_slots):,}. Its channels may reach other lights. Upload it again."
        )
    return entry
