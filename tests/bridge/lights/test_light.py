"""A light's modes and its grid decide which slot reaches which pixel."""

import numpy as np
import pytest

from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.status.faults import describe_faults
from tests.support.configs import config
from tests.support.stage import Stage, dimmers

DM634 = {"chip": "dm634", "count": 3}
A = [10, 20, 30]
B = [40, 50, 60]
C = [70, 80, 90]


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("master", [False, True])
@pytest.mark.parametrize(
    ("dmx", "pixels"),
    [
        ({"mode": "single"}, [A] * 5),
        ({"group": 2}, [A, A, B, B, C]),
        ({}, [A, B, C, [0] * 3, [0] * 3]),
    ],
)
def test_each_mode_in_both_depths_and_in_another_order(dmx, pixels, master, bits):
    dmx = dmx | {"address": 3, "bits": bits, "master": master}
    stage = Stage([dimmers(5, type="rgb", order="GRB", dmx=dmx)], DM634)
    stage.sacn([0, 0, *np.repeat([51] * master + A + B + C, bits // 8).tolist()])
    words = [257 * level // (5 if master else 1) for r, g, b in pixels for level in (g, r, b)]
    assert stage.frame[:15] == words


@pytest.mark.parametrize("curve", ["cie", "square", "linear"])
def test_a_master_keeps_the_colour_and_fades_in_the_chips_own_steps(curve):
    stage = Stage([dimmers(1, type="rgb", curve=curve, dmx={"master": True})], DM634)
    for level in range(255, -1, -1):
        stage.sacn([level, 200, 100, 0])
    frames = np.array(stage.sent[1:])[:, :3]
    assert abs(frames[:, 1] - frames[:, 0] * frames[0, 1] / frames[0, 0]).max() <= 1
    assert (
        len(frames) >= 255 and frames[-2, 1] > 0 and not frames[-1].any() and not frames[:, 2].any()
    )


def test_a_master_stays_with_the_first_pixel_and_no_pixel_is_split():
    light = config(
        DM634 | {"count": 40}, [dimmers(200, type="rgb", dmx={"master": True, "address": 3})]
    )
    assert light.lights["light"].last_slot == (2, 93)


@pytest.mark.parametrize(
    ("grid", "picture"),
    [
        ({}, "012 345"),
        ({"serpentine": True}, "012 543"),
        ({"mirror": True}, "210 543"),
        ({"rotate": 90}, "30 41 52"),
        ({"rotate": 180}, "543 210"),
        ({"rotate": 270, "serpentine": True}, "23 14 05"),
    ],
)
def test_where_a_grid_puts_its_pixels(grid, picture):
    file = config(lights=[dimmers(6, grid={"width": 3} | grid)])
    faults = describe_faults(
        [(n, "open") for n in range(6)], file.chains["bar"], file.lights_on("bar")
    )
    assert [picture.split()[fault["row"]][fault["column"]] for fault in faults] == list("012345")


def test_an_effect_runs_across_a_grid_and_a_consoles_slots_follow_the_wire():
    stage = Stage([dimmers(16, grid={"width": 4, "serpentine": True})], DM634)
    stage.command(effect="scanner")
    stage.wait(0.4)
    rows = np.reshape(stage.frame[:16], (4, 4))
    assert rows[0].tolist() == rows[2].tolist() == rows[1][::-1].tolist() != rows[1].tolist()
    stage.sacn(list(range(16)))
    assert stage.frame[:16] == [257 * n for n in range(16)]


def test_a_scanned_matrix_has_its_grid():
    matrix = {"chip": "dm163", "matrix": {"rows": list(range(8))}}
    assert config(matrix, [dimmers(64, type="rgb", order="bgr")]).lights["light"].shape == (8, 8)
    assert config(matrix, [dimmers(8, type="rgb")]).lights["light"].grid is None


@pytest.mark.parametrize(
    ("other", "warns"),
    [
        ({"address": 1}, False),
        ({"address": 5}, False),
        ({"address": 4}, True),
        ({"bits": 16}, True),
    ],
)
def test_lights_that_partly_overlap_get_a_warning_and_ganged_ones_none(other, warns):
    warnings = config(lights=[dimmers(4, id="a"), dimmers(4, id="b", dmx=other)]).warnings
    assert ['"a" and "b" overlap' in warning.message for warning in warnings] == [True] * warns


@pytest.mark.parametrize(
    ("light", "cause"),
    [
        ({"order": "rgw"}, 'each letter of "rgb" once'),
        ({"order": "grb", "outputs": [2, 1, 0]}, "Keep one"),
        ({"dmx": {"mode": "single", "group": 2}}, "already makes one group"),
        ({"grid": {"width": 5}}, "wider than"),
        ({"dmx": {"address": 510, "master": True}}, "do not fit"),
    ],
)
def test_a_layout_that_cannot_be_is_refused(light, cause):
    with pytest.raises(ConfigError, match=cause):
        config(lights=[dimmers(4, type="rgb") | light])
