"""Exported files, as other libraries read them and as we import them again."""

import random
from dataclasses import replace
from xml.etree import ElementTree

import pygdtf
import pymvr
import pytest

from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.exporting import files_of
from dm16x_bridge.commissioning.patch_files.importing import import_patch
from dm16x_bridge.lights.light import EMITTERS
from tests.support.configs import config

CHAIN = {"count": 600}
NAMES = "Café", '=A1 "x", y', "<b>&", "-", "Total", "007", "'Tis", "舞台"


def exported(tmp_path, suffix, **light):
    files = files_of(config(CHAIN, [{"id": "a"} | light]))
    (name,) = (name for name in files if name.endswith(suffix))
    (tmp_path / name).write_bytes(files[name])
    return str(tmp_path / name)


def channels(tmp_path, mode, **light):
    modes = pygdtf.FixtureType(exported(tmp_path, ".gdtf", **light)).dmx_modes
    (found,) = (candidate for candidate in modes if candidate.name == mode)
    return [
        (str(channel.logical_channels[0].attribute), channel.dmx_break, channel.offset)
        for channel in (*found.virtual_channels, *found.dmx_channels)
    ]


def test_gdtf_has_a_master_or_else_a_virtual_dimmer(tmp_path):
    light = {"type": "cct", "count": 3}
    assert channels(tmp_path, "Single Master 16-bit", **light) == [
        ("Dimmer", 1, [1, 2]),
        ("ColorAdd_CW", 1, [3, 4]),
        ("ColorAdd_WW", 1, [5, 6]),
    ]
    found = channels(tmp_path, "8-bit", **light)
    assert [offset for attribute, _, offset in found if attribute != "Dimmer"] == [
        [n] for n in range(1, 7)
    ]
    assert [offset for attribute, _, offset in found if attribute == "Dimmer"] == [None]


def test_profiles_cover_a_light_that_is_longer_than_a_universe(tmp_path):
    light = {"type": "rgb", "count": 300, "dmx": {"universe": 1}}
    breaks = [number for _, number, offset in channels(tmp_path, "8-bit", **light) if offset]
    assert breaks == [1] * 510 + [2] * 390
    modes = ElementTree.parse(exported(tmp_path, ".qxf", **light)).findall("{*}Mode")
    assert [(mode.get("Name"), len(mode.findall("{*}Head"))) for mode in modes[:2]] == [
        ("8-bit part 1 of 2", 170),
        ("8-bit part 2 of 2", 130),
    ]


def test_a_grids_heads_go_row_by_row_in_qlcplus(tmp_path):
    file = exported(tmp_path, ".qxf", count=6, grid={"width": 3, "serpentine": True})
    mode = ElementTree.parse(file).find("{*}Mode")
    assert mode.find(".//{*}Layout").attrib == {"Width": "3", "Height": "2"}
    assert [channel.text for channel in mode.iterfind("{*}Head/{*}Channel")] == list("012543")


def test_pymvr_finds_the_light_its_addresses_and_its_profile(tmp_path):
    dmx = {"universe": 3, "address": 7, "master": True}
    file = exported(tmp_path, ".mvr", name="Cove", type="rgb", count=200, dmx=dmx)
    with pymvr.GeneralSceneDescription(file) as rig:
        (fixture,) = rig.scene.layers[0].child_list.fixtures
    assert (fixture.name, fixture.gdtf_mode) == ("Cove", "Master 8-bit")
    assert fixture.gdtf_spec == "DM16x-bridge@RGB-x200-from-7.gdtf"
    assert [(part.universe, part.address) for part in fixture.addresses.addresses] == [
        (3, 7),
        (4, 1),
    ]


def random_light(dice, number):
    kind = dice.choice(list(EMITTERS))
    count = dice.choice([1, 1, 2, 6, 12, 180])
    light = {"id": f"l.{number}", "name": dice.choice(NAMES), "type": kind, "count": count}
    light |= {"curve": dice.choice(["cie", "linear", 2.2])}
    if kind == "rgb":
        light["order"] = dice.choice(["rgb", "grb", "bgr"])
    if count > 2 and dice.random() < 0.4:
        light["grid"] = {"width": 3, "rotate": dice.choice([0, 90, 270])}
        light["grid"] |= {key: dice.random() < 0.5 for key in ("serpentine", "mirror")}
    if dice.random() < 0.85:
        dmx = {"universe": dice.randint(1, 200), "address": dice.randint(1, 490)}
        dmx |= {"bits": dice.choice([8, 16]), "master": dice.random() < 0.4}
        dmx |= dice.choice([{}, {"mode": "single"}, {"group": dice.randint(1, count)}])
        light["dmx"] = dmx | dice.choice([{}, {}, {"slots_per_universe": dice.choice([495, 512])}])
    return light


def patch_of(lights):
    """A single pixel, "single" and one group of all pixels are the same patch."""
    return [
        (
            replace(light, dmx=None),
            light.dmx and (light.slots.tolist(), light.slot_numbers.tolist()),
        )
        for light in lights.values()
    ]


@pytest.mark.parametrize("seed", range(25))
def test_any_rig_comes_back_by_csv_and_by_mvr(seed):
    dice = random.Random(seed)
    rig = config(CHAIN, [random_light(dice, n) for n in range(dice.randint(1, 4))])
    for name, content in files_of(rig, ("csv", "mvr")).items():
        back = config(CHAIN, import_patch(content, ImportContext(name))).lights
        assert patch_of(back) == patch_of(rig.lights), name
        assert name != "patch.csv" or back == rig.lights
