"""An import leaves every light on its LEDs, and finds room wherever there is some."""

import json
import random

import pytest

from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.merging import merge
from dm16x_bridge.commissioning.patch_files.patch_sheet import write_sheet
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.errors import RefusedError

BAR = {"id": "bar", "chip": "dm634", "spi": "simulated", "count": 2}
COVE = BAR | {"id": "cove", "count": 1}
SIZES = {"dimmer": 1, "cct": 2, "rgb": 3, "rgbw": 4}
THREE = [{"id": name, "type": "rgb", "count": 2} for name in "abc"]
REVERSED = {"id": "a", "type": "rgb", "outputs": [12, 13, 14, 9, 10, 11, 6, 7, 8]}


def file_of(lights, chains=(BAR,)):
    return json.dumps({"chains": chains, "lights": lights}).encode()


def imported(raw, *rows, head="ID,Type,Pixels,Address", chain=None):
    context = ImportContext("patch")
    sheet = "\n".join([head, *rows]).encode()
    return parse_config(merge(sheet, context, chain, raw, "bridge.yaml").content), context.notes


def outputs_after(lights, *rows, **options):
    config, _ = imported(file_of(lights), *rows, **options)
    return {light.id: list(light.outputs) for light in config.lights.values()}


@pytest.mark.parametrize(
    ("row", "outputs"),
    [
        ("a,rgb,1", [0, 1, 2]),
        ("a,rgb,3", [0, 1, 2, 3, 4, 5, 18, 19, 20]),
        ("a,cct,2", [0, 1, 2, 3]),
        ("a,rgbw,2", [0, 1, 2, 3, 4, 5, 18, 19]),
    ],
)
def test_the_lights_after_a_changed_one_stay_on_their_leds(row, outputs):
    expected = {"a": outputs, "b": [6, 7, 8, 9, 10, 11], "c": [12, 13, 14, 15, 16, 17]}
    assert outputs_after(THREE, row) == expected


def test_only_the_keys_that_have_to_change_are_written():
    raw = b"chains: [{id: bar, chip: dm634, spi: simulated}]\nlights:\n"
    raw += b"  - {id: a, count: 4}  # Left.\n  - {id: b, count: 4}\n  - {id: c, count: 4}\n"
    merged = merge(b"ID,Type,Pixels,Address\na,dimmer,2", ImportContext("patch"), None, raw, "")
    assert merged.content == raw.replace(b"a, count: 4", b"a, count: 2").replace(
        b"b, count: 4", b"b, count: 4, output: 4"
    )


@pytest.mark.parametrize(
    ("light", "row", "outputs"),
    [
        (REVERSED, "a,rgb,2", [12, 13, 14, 9, 10, 11]),
        (REVERSED, "a,rgb,4", [12, 13, 14, 9, 10, 11, 6, 7, 8, 3, 4, 5]),
        (REVERSED, "a,rgbw,3", [11, 12, 13, 14, 7, 8, 9, 10, 3, 4, 5, 6]),
        (REVERSED | {"outputs": [4, 3, 5, 1, 0, 2]}, "a,rgb,3", [4, 3, 5, 1, 0, 2, 7, 6, 8]),
        (REVERSED | {"outputs": [0, 8, 16, 1, 9, 17]}, "a,rgb,3", [0, 8, 16, 1, 9, 17, 2, 10, 18]),
        (THREE[0] | {"order": "grb"}, "a,rgb,3", [1, 0, 2, 4, 3, 5, 7, 6, 8]),
        (THREE[0] | {"order": "grb", "white_balance": [1, 0.5, 1]}, "a,cct,2", [0, 1, 2, 3]),
        ({"id": "a", "type": "cct", "kelvin": {"warm": 2200}}, "a,dimmer,2", [0, 1]),
        ({"id": "a", "count": 8, "grid": {"width": 4}, "dmx": {"group": 4}}, "a,dimmer,2", [0, 1]),
    ],
)
def test_a_light_is_resized_and_retyped_however_it_is_wired(light, row, outputs):
    assert outputs_after([light], row) == {"a": outputs}


def test_an_exported_sheet_shortens_a_reversed_light_and_moves_another():
    raw = file_of([REVERSED, {"id": "b", "type": "rgb", "outputs": [20, 21, 22, 17, 18, 19]}])
    sheet = write_sheet(parse_config(raw).lights.values()).decode("utf-8-sig")
    head, *rows = sheet.replace("rgb,3", "rgb,2").replace("20 21 22 17 18 19", "0").splitlines()
    lights = imported(raw, *rows, head=head)[0].lights
    assert list(lights["a"].outputs) == [12, 13, 14, 9, 10, 11]
    assert list(lights["b"].outputs) == [0, 1, 2, 3, 4, 5]


def test_a_new_light_takes_free_outputs_wherever_they_are():
    lights = [{"id": "a", "output": 7, "count": 9}, {"id": "b", "output": 22, "count": 10}]
    assert outputs_after(lights, "new,rgb,2")["new"] == [0, 1, 2, 3, 4, 5]
    assert outputs_after(lights, "new,rgb,4")["new"] == [*range(6), *range(16, 22)]
    with pytest.raises(RefusedError, match=r'no room for light "new". It needs 15 .* has 13 free'):
        outputs_after(lights, "new,rgb,5")


def test_a_new_light_passes_over_outputs_that_have_no_led():
    config, _ = imported(file_of(THREE[:1], [BAR | {"unused": [6]}]), "new,rgb,1")
    assert list(config.lights["new"].outputs) == [7, 8, 9]


def test_a_light_with_no_chain_goes_to_the_first_that_has_room():
    raw = file_of([{"id": "a", "chain": "bar", "count": 30}], [BAR, COVE])
    config, notes = imported(raw, "new,rgb,1")
    assert (config.lights["new"].chain, list(config.lights["new"].outputs)) == ("cove", [0, 1, 2])
    assert 'Default: chain "cove", the first with room, for "new".' in notes
    with pytest.raises(RefusedError, match='there is no chain "cave"'):
        imported(raw, "new,rgb,1", chain="cave")


def test_the_implied_dimmer_of_another_chain_stays_at_its_address():
    raw = file_of([], [BAR, COVE])
    config, notes = imported(raw, "new,rgb,2", chain="bar")
    assert list(config.lights) == ["cove", "new"]
    assert config.lights["cove"] == parse_config(raw).lights["cove"]
    assert 'The patch replaces "bar", a dimmer over the whole chain.' in notes
    config, _ = imported(raw, "cove,5/1", head="ID,Address")
    assert [(light.count, light.dmx.universe) for light in config.lights.values()] == [
        (32, 1),
        (16, 5),
    ]


def random_lights(chance):
    """Draws lights that follow each other, leave gaps, run backwards or have other orders."""
    lights = []
    start = 0
    for number in range(chance.randint(1, 4)):
        kind = chance.choice(list(SIZES))
        light = {"id": f"old{number}", "type": kind, "count": chance.randint(1, 2)}
        size = SIZES[kind]
        if chance.random() < 0.4:
            start += chance.randint(0, 3)
            light["output"] = start
        outputs = list(range(start, start + size * light["count"]))
        if chance.random() < 0.4:
            light.pop("output", None)
            light["outputs"] = chance.choice([outputs[::-1], chance.sample(outputs, len(outputs))])
        start += len(outputs)
        if start <= 32:
            lights.append(light)
    return lights


@pytest.mark.parametrize("seed", range(3))
def test_no_sheet_moves_a_light_and_only_a_full_chain_is_refused(seed):
    chance = random.Random(seed)
    for _ in range(40):
        lights = random_lights(chance)
        before = parse_config(file_of(lights)).lights
        ids = chance.sample([*before, "new1", "new2"], chance.randint(1, 3))
        rows = {key: (chance.choice(list(SIZES)), chance.randint(1, 4)) for key in ids}
        for key in sorted(rows.keys() & before.keys()):
            rows[key] = chance.choice([before[key].type, rows[key][0]]), rows[key][1]
        wanted = {key: (light.type, light.count) for key, light in before.items()} | rows
        sheet = [f"{key},{kind},{count}" for key, (kind, count) in rows.items()]
        if sum(SIZES[kind] * count for kind, count in wanted.values()) > 32:
            with pytest.raises(RefusedError, match="no room"):
                imported(file_of(lights), *sheet)
            continue
        after = imported(file_of(lights), *sheet)[0].lights
        assert {key: (light.type, light.count) for key, light in after.items()} == wanted
        for key, old in before.items():
            new = after[key]
            shared = min(len(old.outputs), len(new.outputs))
            assert len({*old.outputs} & {*new.outputs}) == shared
            if old.type == new.type:
                assert list(new.outputs[:shared]) == list(old.outputs[:shared])
