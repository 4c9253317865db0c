"""Says which scenes, shows and settings stop fitting after a change."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from dm16x_bridge.changes.comparison import Comparison, ReviewItem, quoted_list
from dm16x_bridge.changes.light_changes import first_channel
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.references import missing_from
from dm16x_bridge.lights.effects import effects_for
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.lettering import can_show_text
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.shows.channel_map import played_slots
from dm16x_bridge.shows.show import Show
from dm16x_bridge.text import quoted

_PROTOCOLS = {"artnet": "Art-Net", "sacn": "sACN", "ddp": "DDP"}


def scene_misfits(comparison: Comparison, scenes: Mapping[str, Scene]) -> Iterator[ReviewItem]:
    """Yields what scenes can show now, and could no longer."""
    losing_pixels = _losing_pixels(comparison)
    scene_names: dict[tuple[str, str], list[str]] = defaultdict(list)  # By light and loss.
    for scene in scenes.values():
        merged = comparison.rewiring.merged_in(scene.lights)
        for light_id, home in scene.lights.items():
            if light_id not in merged and (old := comparison.before.lights.get(light_id)):
                new = comparison.successor(light_id)
                losses = _losses(comparison, old, new, home) if new else ["the light"]
                if home.pixels and light_id in losing_pixels:
                    losses.append("some pixels of")
                for loss in losses:
                    scene_names[light_id, loss].append(scene.name)
    for (light_id, loss), names in scene_names.items():
        light = comparison.successor(light_id) or comparison.before.lights[light_id]
        subject = f"The scene{'s' if names[1:] else ''} {quoted_list(names)}"
        text = f"{subject} can no longer show {loss} {quoted(light.name)}."
        yield ReviewItem("scene", text, [light.id])


def _losing_pixels(comparison: Comparison) -> set[str]:
    """Returns the lights of which the scenes are rewritten without some pixels."""
    origins = comparison.rewiring.origins
    kept: dict[str, set[int | None]] = defaultdict(set)
    for origin in origins:
        kept[origin.source_id].update(origin.source_pixels)
        for light_id, number in origin.absorbed.values():
            kept[light_id].add(number)
    return {
        origin.source_id
        for origin in origins
        if origin.light.id == comparison.rewiring.new_ids.get(origin.source_id, origin.source_id)
        if not origin.keeps_its_numbers
        if not kept[origin.source_id].issuperset(range(origin.source_count))
    }


def _losses(comparison: Comparison, old: Light, new: Light, home: HomeState) -> list[str]:
    unshown_before = _unshown(comparison.before, old, home)
    return [part for part in _unshown(comparison.after, new, home) if part not in unshown_before]


def _unshown(config: Config, light: Light, home: HomeState) -> list[str]:
    """Lists the parts of a state that a light cannot show, in words that its name can follow."""
    parts = {
        "the colour of": len(home.color) != len(light.emitters),
        "the effect of": home.effect and home.effect not in effects_for(light),
        "the palette of": home.palette
        and not (light.has_color and home.palette in config.palettes),
        "the picture of": home.picture and not light.grid,
        "the text of": home.text and not can_show_text(light),
    }
    return [part for part, is_unshown in parts.items() if is_unshown]


def show_misfits(comparison: Comparison, shows: Mapping[str, Show]) -> Iterator[ReviewItem]:
    """Yields the shows whose channels would no longer reach the same pixels."""
    names: dict[str, list[str]] = defaultdict(list)  # By how sure it is that they look wrong.
    fitting = (
        comparison.after.patch_checksum,
        comparison.rewiring.checksum_with_old_ids(comparison.after),
    )
    for show in shows.values():
        if not show.channels.is_recording and show.patch_checksum not in fitting:
            fitted = show.patch_checksum == comparison.before.patch_checksum
            names["will" if fitted else "may"].append(show.name)
    shifted = shifted_lights(comparison) if names else []
    for verb, uploads in names.items() if shifted else ():
        subject = f"The show{'s' if uploads[1:] else ''} {quoted_list(uploads)}"
        text = (
            f"{subject} {verb} look wrong on {quoted_list(light.name for light in shifted)}, "
            "which this change gives other channels. Change the sequence to match, and then "
            "upload it again."
        )
        yield ReviewItem("show", text, [light.id for light in shifted])
    moved = [(old, new) for old, new in comparison.pairs if not _has_same_slots(old, new)]
    for show in shows.values():
        if moved and show.channels.is_recording:
            slots = played_slots(show.channels)
            if lights := [new for old, new in moved if np.isin(old.slot_numbers, slots).any()]:
                moved_names = quoted_list(light.name for light in lights)
                text = (
                    f"The show {quoted(show.name)} was recorded on addresses that this change "
                    f"moves, so {moved_names} will play another part."
                )
                yield ReviewItem("show", text, [light.id for light in lights])


def shifted_lights(comparison: Comparison) -> list[Light]:
    """Returns the lights that an uploaded show would give other channels than their pixels had."""
    before = comparison.before
    after = comparison.after
    if comparison.rewiring.checksum_with_old_ids(after) == before.patch_checksum:
        return []
    # For each pixel of a light, the old light that had it, and its number in that one.
    sources = {new.id: {0: (old.id, 0)} for old, new in comparison.pairs if old.dmx}
    for origin in comparison.rewiring.origins:
        own = {
            at: (origin.source_id, n) for at, n in enumerate(origin.source_pixels) if n is not None
        }
        sources[origin.light.id] = {
            at: source
            for at, source in {**own, **origin.absorbed}.items()
            if source[0] in before.lights and before.lights[source[0]].dmx
        }
    gangs = Counter(light.dmx for light in after.lights.values())

    def is_shifted(light: Light) -> bool:
        if pixels := sources.get(light.id):
            return any(
                _channel(after, light, at) != _channel(before, before.lights[old_id], number)
                for at, (old_id, number) in pixels.items()
            )
        # A newcomer is wrong only if it takes channels that were meant for another light.
        is_alone = light.dmx is not None and gangs[light.dmx] == 1
        return is_alone and first_channel(after, light) < len(before.patched_slots)

    return [light for light in after.lights.values() if is_shifted(light)]


def _channel(config: Config, light: Light, pixel: int) -> tuple[object, ...]:
    """Returns where an uploaded show has a pixel's levels and its master, and their layout."""
    if not (dmx := light.dmx):
        return ()
    first = first_channel(config, light)
    cell = 0 if dmx.mode == "single" else pixel // dmx.group
    start = first + cell * len(light.emitters) * dmx.width
    return start, first if dmx.master else None, _layout(light)


def _has_same_slots(old: Light, new: Light) -> bool:
    return old.dmx == new.dmx and _layout(old) == _layout(new)


def _layout(light: Light) -> tuple[object, ...]:
    dmx = light.dmx
    return (light.type, dmx.bits, dmx.master, dmx.mode, dmx.group) if dmx else ()


def setting_misfits(
    comparison: Comparison, scenes: Mapping[str, Scene], shows: Mapping[str, Show]
) -> Iterator[ReviewItem]:
    """Yields settings that would name what is not stored, and those that lights now depend on."""
    before = comparison.before
    after = comparison.after
    known = {found[:2] for found in missing_from(before, shows=shows, scenes=scenes)}
    for found in missing_from(after, shows=shows, scenes=scenes):
        if found[:2] not in known:
            yield ReviewItem("setting", found.problem, [])
    addressed = [new.id for old, new in comparison.pairs if old.dmx]
    for protocol in before.inputs.keys() - after.inputs.keys():
        text = f"{_PROTOCOLS[protocol]} will no longer reach any light."
        yield ReviewItem("setting", text, addressed, edited=True)
    for name, palette in before.palettes.items():
        if after.palettes.get(name) != palette:
            homes = comparison.old_states.homes
            lights = [
                new
                for old, new in comparison.pairs
                if old.id in homes and homes[old.id].palette == name
            ]
            if lights:
                fate = "gets other colours" if name in after.palettes else "is removed"
                names = quoted_list(light.name for light in lights)
                text = f"The palette {quoted(name)} {fate}, and is in use on {names}."
                yield ReviewItem("setting", text, [light.id for light in lights])
