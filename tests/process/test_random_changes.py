"""However the configuration is changed, a light that the review does not name stays as it was.

The rig is described here from the file and from the frames, without the code that compares rigs.
"""

import copy
import json
import os
import random
import re
from collections import Counter
from contextlib import nullcontext
from typing import NamedTuple

import pytest

from dm16x_bridge.config.load import load_config
from dm16x_bridge.frames import levels_of
from dm16x_bridge.lights.light import EMITTERS
from tests.support import sequences
from tests.support.failing_disk import FailingDisk
from tests.support.inner_bridge import InnerBridge
from tests.support.process import linear

STEPS = int(os.environ.get("DM16X_STEPS", 56))
CHAINS = [
    {"id": "bar", "chip": "dm634", "count": 4, "spi": "simulated"},
    {"id": "sign", "chip": "dm163", "spi": "simulated", "matrix": {"rows": [4, 5]}},
]
LIGHTS = [
    linear("first", 4, 1, 1, chain="bar", type="rgb"),
    linear("second", 3, 1, 21, chain="bar", type="rgb", on_start="restore"),
    linear("third", 6, 1, 41, chain="bar"),
    linear("reversed", 4, 2, 1, chain="bar", outputs=[50, 49, 48, 47]),
    linear("top", 8, 3, 1, chain="sign", type="rgb"),
    linear("bottom", 8, 3, 101, chain="sign", type="rgb"),
]


class Seen(NamedTuple):
    """Holds all that an owner would notice of one light."""

    type: str
    leds: list  # Each as its chip's type, its row and its pin.
    address: object
    currents: list
    levels: list
    scenes: dict
    is_in_show: bool

    @property
    def pixels(self):
        size = len(EMITTERS[self.type])
        return [tuple(self.leds[at : at + size]) for at in range(0, len(self.leds), size)]


async def look_at(owner):
    bridge = owner.bridge
    config = load_config(owner.file)
    assert bridge.rig.file.lights == config.lights, (
        "The file that is saved is not the one that runs."
    )
    assert bridge.rig.file.chains == config.chains
    frames = await bridge.on_engine(
        lambda now: {
            chain_id: levels_of(pipeline.mixer.frame(now + 60)).tolist()
            for chain_id, pipeline in bridge.rig.pipelines.items()
        }
    )
    seen = {}
    for light in config.lights.values():
        settings = config.chains[light.chain].settings
        places = [divmod(output, settings.pins) for output in light.outputs]
        trims = settings.global_brightness
        scenes = bridge.scenes.scene_store.scenes.items()
        seen[light.id] = Seen(
            light.type,
            [(settings.spec.name, *place) for place in places],
            (bridge.config.lights[light.id].dmx, config.artnet.first_port_address),
            [trims[pin // settings.spec.outputs] for _, pin in places] if trims else [],
            [frames[light.chain][output] for output in light.outputs],
            {scene_id: scene.lights.get(light.id) for scene_id, scene in scenes},
            light.id in bridge.rig.pipelines[light.chain].mixer.controls.in_show,
        )
    return seen


def edited(values, lights, rng):
    """Returns the values with one or two random edits. Many make the file wrong."""
    values = copy.deepcopy(values)
    for _ in range(rng.choice((1, 1, 2))):
        entries = values["lights"]
        entry = rng.choice(entries)
        chain = rng.choice(values["chains"])
        light = lights.get(entry["id"])
        kind = rng.choice(
            [
                "count",
                "count",
                "drop",
                "drop",
                "reverse",
                "id",
                "id",
                "remove",
                "add",
                "add",
                "move",
                "address",
                "current",
                "chips",
                "chain",
                "ports",
                "type",
            ]
        )
        if kind == "count" and "outputs" not in entry:
            entry["count"] = max(int(entry.get("count", 1)) + rng.choice((-2, -1, -1, 1)), 1)
        elif kind in ("drop", "reverse") and light and light.count > 1:
            size = len(light.emitters)
            pixels = [
                list(light.outputs[at : at + size]) for at in range(0, light.count * size, size)
            ]
            pixels = pixels[1:] if kind == "drop" else pixels[::-1]
            for key in ("output", "order", "count"):
                entry.pop(key, None)
            entry["outputs"] = [output for pixel in pixels for output in pixel]
        elif kind == "id":
            entry["id"] = f"light-{rng.randrange(10**6)}"
        elif kind == "remove" and len(entries) > 4:
            entries.remove(entry)
        elif kind == "add":
            new = linear(f"new-{rng.randrange(10**6)}", 2, rng.randint(1, 3), rng.randint(200, 500))
            entries.insert(rng.randint(0, len(entries)), new | {"chain": chain["id"]})
        elif kind == "move":
            entries.remove(entry)
            entries.insert(rng.randint(0, len(entries)), entry)
        elif kind == "address":
            entry["dmx"] = {"universe": rng.randint(1, 3), "address": rng.randint(200, 400)}
        elif kind == "current":
            count = int(values["chains"][0]["count"])
            values["chains"][0]["global_brightness"] = [rng.choice((40, 95)) for _ in range(count)]
        elif kind == "chips":
            chain["count"] = max(int(chain.get("count", 1)) + rng.choice((-1, 1)), 1)
            chain.pop("global_brightness", None)
        elif kind == "chain":
            new_id = f"chain-{rng.randrange(10**6)}"
            for other in entries:
                other["chain"] = new_id if other["chain"] == chain["id"] else other["chain"]
            chain["id"] = new_id
        elif kind == "ports":
            values["artnet"] = {"first_port_address": rng.randint(0, 2)}
        elif kind == "type" and "outputs" not in entry:
            entry["type"] = rng.choice(("dimmer", "cct", "rgb"))
    return values


# Each way prepares a change, and returns the request that makes it.


async def by_text(owner, values, revision, rng):
    return "PUT", "config", {"text": json.dumps(values, indent=1), "revision": revision}


async def by_form(owner, values, revision, rng):
    return "PUT", "config/values", {"values": values, "revision": revision}


async def by_reload(owner, values, revision, rng):
    owner.write(values)
    return "POST", "reload", None


async def by_import(owner, values, revision, rng):
    light = rng.choice(list(owner.bridge.config.lights.values()))
    count = max(light.count + rng.choice((-1, -1, 1)), 1)
    row = light.id, light.chain, light.type, count, light.dmx.universe, light.dmx.address
    if rng.random() < 0.3:
        row = f"row-{rng.randrange(10**6)}", light.chain, "dimmer", 2, 4, rng.randint(1, 500)
    sheet = "ID,Chain,Type,Pixels,Universe,Address\n{},{},{},{},{},{}\n".format(*row).encode()
    code, merged = await owner.request("POST", "config/import?name=patch.csv", sheet)
    if code != 200:
        return "POST", "config/import?name=patch.csv", sheet
    moved = [item for item in merged["review"]["items"] if item["about"] == "leds"]
    assert [item for item in moved if item["lights"] != [row[0]]] == []
    return "PUT", "config", {"text": merged["text"], "revision": merged["revision"]}


async def by_detect(owner, values, revision, rng):
    chain_id = next(iter(owner.bridge.config.chains))
    await owner.ask("POST", "setup/detect", {"chip": "dm634", "chain": chain_id})
    return "POST", "setup/finish", {"colors": ["white"], "name": f"Found {rng.randrange(10**6)}"}


async def by_json_backup(owner, values, revision, rng):
    backup = await owner.ask("GET", "backup")
    return "PUT", "backup", backup | {"file": json.dumps(values)}


WAYS = by_text, by_form, by_reload, by_import, by_detect, by_json_backup


async def paint(owner, rng):
    """Gives some lights a colour for each pixel, and stores a scene."""
    for light in owner.bridge.config.lights.values():
        if rng.random() < 0.6:
            pixels = [[rng.randint(1, 9) / 10 for _ in light.emitters] for _ in range(light.count)]
            await owner.ask("PUT", f"lights/{light.id}", {"pixels": pixels, "on": True})
    await owner.ask("PUT", f"scenes/scene-{rng.randrange(3)}", {})
    await owner.bridge.saver.save(at_once=True)


def check_against_review(before, after, review, scenes_follow=True):
    named = {}
    for item in review["items"]:
        for light_id in item["lights"]:
            named.setdefault(light_id, set()).add(item["about"])
    assert before.keys() ^ after.keys() <= named.keys() | renamed_ids(before, after, named)
    for light_id in before.keys() & after.keys():
        old = before[light_id]
        new = after[light_id]
        abouts = named.get(light_id, set())
        assert abouts or new == old, light_id
        assert ("leds" in abouts) == (new.leds != old.leds), light_id
        assert "address" in abouts or new.address == old.address, light_id
        assert abouts & {"current", "leds"} or new.currents == old.currents, light_id
        if (new.type, len(new.leds)) == (old.type, len(old.leds)) and {*new.leds} != {*old.leds}:
            assert new.scenes == old.scenes, light_id  # It has moved as a whole.
    # A light that has only lost or reordered pixels, or has another id, shows the same on each.
    for light_id, new in after.items():
        abouts = named.get(light_id, set())
        for old_id, old in before.items():
            is_same_light = old_id == light_id or ("id" in abouts and old_id not in after)
            if is_same_light and old.type == new.type and {*new.pixels} <= {*old.pixels}:
                numbers = [old.pixels.index(pixel) for pixel in new.pixels]
                if not new.is_in_show:
                    assert new.levels == [old.levels[old.leds.index(led)] for led in new.leds]
                for scene_id, home in old.scenes.items():
                    if home and scenes_follow:
                        colors = [color_of(new.scenes[scene_id], n) for n in range(len(numbers))]
                        assert colors == [color_of(home, number) for number in numbers], light_id


def color_of(home, pixel):
    return home.pixels[pixel] if pixel < len(home.pixels or ()) else home.color


def renamed_ids(before, after, named):
    """Returns the old ids of the lights that the review names by their new ones."""
    leds = {led for key, abouts in named.items() if "id" in abouts for led in after[key].leds}
    return {light_id for light_id, old in before.items() if leds & set(old.leds)}


def without_temporary(files):
    """Leaves out what a disk that never recovered could not clear away. The next start does."""
    return {
        name: raw for name, raw in files.items() if not re.search("restor|partial|reserve", name)
    }


@pytest.mark.parametrize(("seed", "has_show"), [(1, False), (2, True)])
async def test_only_what_the_review_names_changes(tmp_path, seed, has_show):
    rng = random.Random(seed)
    owner = await InnerBridge(tmp_path, chains=CHAINS, lights=LIGHTS).start()
    outcomes = Counter()
    try:
        if has_show:
            await owner.ask("PUT", "shows/loop", sequences.version_2(sequences.ramp(2, 90)))
            await owner.ask("PUT", "player", {"show": "loop", "loop": True, "paused": True})
        await paint(owner, rng)
        archives = []
        ways = [*WAYS, "archive", "restart"]
        for step in range(STEPS):
            if step % len(ways) == 0:
                rng.shuffle(ways)
                archives.append((await owner.ask("GET", "backup/archive"), await look_at(owner)))
                await paint(owner, rng)
            outcomes[await change_once(owner, ways[step % len(ways)], rng, archives)] += 1
    finally:
        await owner.stop()
    made = {way for (way, outcome) in outcomes if outcome == "made"}
    assert len(made) == len(WAYS) + 2, outcomes
    assert len({way for (way, outcome) in outcomes if outcome == "disk"}) >= 3, outcomes


async def change_once(owner, way, rng, archives):
    """Makes one change and checks it. Returns its way, and how it ended."""
    before = await look_at(owner)
    file = owner.file.read_bytes()
    present = await owner.ask("GET", "config/values")
    values = edited(present["values"], owner.bridge.config.lights, rng)
    if way == "restart":
        return way, await restart_with(owner, values, before, rng)
    archive, archived = rng.choice(archives)
    if way == "archive":
        request = "PUT", "backup", archive
    else:
        request = await way(owner, values, present["revision"], rng)
    await owner.bridge.saver.save(at_once=True)
    disk = None
    if rng.random() < 0.4:
        last_call = 80 if "backup" in request[1] else 16
        disk = FailingDisk(owner.folder, rng.randint(1, last_call), lasts=rng.random() < 0.5)
    files = owner.files()
    with disk or nullcontext():
        code, answer = await owner.request(*request)
    assert code in (200, 400, 409), answer
    if code != 200:
        if disk and len(disk.failed) > 1:
            assert without_temporary(owner.files()) == without_temporary(files)
        else:
            assert without_temporary(files).items() <= owner.files().items() <= files.items()
        owner.file.write_bytes(file)
        await owner.ask("DELETE", "setup")
        assert await look_at(owner) == before
        return way, "disk" if disk and disk.failed else "wrong"
    after = await look_at(owner)
    if way == "archive":
        assert after == archived
    else:
        check_against_review(before, after, answer["review"], way is not by_json_backup)
    if disk and disk.failed:  # What was answered as saved is what the next start finds.
        await owner.stop()
        await owner.start()
        assert await look_at(owner) == after
    return way, "made"


async def restart_with(owner, values, before, rng):
    checked = await owner.ask("POST", "config/check", {"values": values})
    await owner.stop()
    if not checked["errors"]:
        owner.write(values)
    if rng.random() < 0.4:
        with FailingDisk(owner.folder, rng.randint(1, 40), lasts=rng.random() < 0.5):
            await owner.start()
            await owner.stop()
    await owner.start()
    check_against_review(before, await look_at(owner), checked.get("review", {"items": []}))
    return "wrong" if checked["errors"] else "made"
