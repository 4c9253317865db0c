"""Builds the parts of a status frame that describe shows."""

from collections.abc import Mapping

import numpy as np

from dm16x_bridge.config.model import Config
from dm16x_bridge.shows.channel_map import played_slots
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
        "recorded": show.channels.is_recording,
    }
    if show.first_channel:
        entry["first_channel"] = show.first_channel
    if show.universe_size:
        entry["universe_size"] = show.universe_size
    if warning := _misfit(show, config):
        entry["warning"] = warning
    return entry


def with_uses(entries: Json, purposes: Mapping[str, list[str]]) -> Json:
    """Adds `used_by` to the entries of those shows, scenes or pictures that something needs."""
    used = {key: entries[key] | {"used_by": purposes[key]} for key in purposes if key in entries}
    return entries | used


def _misfit(show: Show, config: Config) -> str | None:
    """Says how the patch has changed under a show, if that matters to it."""
    if show.channels.is_recording:
        recorded = played_slots(show.channels)
        if unpatched := len(recorded) - int(
            np.isin(recorded, config.patched_slots, assume_unique=True).sum()
        ):
            return (
                f"No light has {unpatched:,} of its {len(recorded):,} slots. A light whose address "
                "has changed since the recording does not play its part."
            )
    elif show.first_channel and show.patch_checksum != config.patch_checksum:
        return (
            "The lights' channels have changed since it was uploaded, so it may look wrong. "
            "Change the sequence to match the lights, and then upload it again."
        )
    return None


def describe_playlists(file: Config) -> Json:
    return {
        playlist.id: {
            "name": playlist.name,
            "shuffle": playlist.shuffle,
            "items": [
                {"show": item.show} if item.show else {"scene": item.scene, "seconds": item.seconds}
                for item in playlist.items
            ],
        }
        for playlist in file.playlists.values()
    }
