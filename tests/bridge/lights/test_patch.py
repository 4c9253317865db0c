"""Each slot reaches its output, as the word that its curve gives."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dm16x_bridge.lights import curves
from tests.support.stage import Stage, dimmers

SIZES = {"dimmer": 1, "cct": 2, "rgb": 3, "rgbw": 4, "rgbww": 5}
TOPS = {"dm163": 255, "dm164": 65535, "dm633": 4095, "dm634": 65535}


def linear(value, bits, top):
    return max(int(Fraction(value * top, 2**bits - 1) + Fraction(1, 2)), min(value, 1))


@pytest.mark.parametrize("top", [255, 4095, 65535])
@pytest.mark.parametrize("bits", [8, 16])
class TestCurves:
    def test_linear_rounds_to_the_nearest(self, bits, top):
        assert curves.table("linear", bits, top).tolist() == [
            linear(v, bits, top) for v in range(2**bits)
        ]

    @pytest.mark.parametrize("curve", ["cie", "square", 2.2, 0.1, 5.0])
    def test_zero_is_off_full_is_full_and_all_between_is_lit_and_rises(self, curve, bits, top):
        table = curves.table(curve, bits, top).astype(int)
        assert (table[0], table[-1]) == (0, top)
        assert table[1] >= 1 and (np.diff(table) >= 0).all()


@pytest.mark.parametrize(("curve", "share"), [("cie", 0.1842), ("square", 0.25), (2.2, 0.2176)])
def test_half_level_on_each_curve(curve, share):
    assert curves.table(curve, 16, 65535)[32768] / 65535 == pytest.approx(share, abs=1e-4)


@given(
    st.sampled_from(list(TOPS)),
    st.sampled_from(list(SIZES)),
    st.sampled_from([8, 16]),
    st.integers(1, 503),
    st.integers(1, 200),
    st.integers(0, 9),
    st.sampled_from([64, 200]),
)
def test_every_type_and_depth_runs_on_across_universes(
    chip, kind, bits, address, count, first, chips
):
    light = dimmers(
        count, type=kind, output=first, dmx={"universe": 7, "address": address, "bits": bits}
    )
    stage = Stage([light], {"chip": chip, "count": chips})
    slots = np.random.default_rng(address).integers(256, size=(6, 512)).tolist()
    for place, universe_slots in enumerate(slots):
        stage.sacn(universe_slots, universe=7 + place)
    width = bits // 8
    expected = [0] * first
    universe = 0
    at = address - 1
    for _ in range(count):
        if at + SIZES[kind] * width > 512:
            universe = universe + 1
            at = 0
        for _ in range(SIZES[kind]):
            expected.append(
                linear(int.from_bytes(bytes(slots[universe][at : at + width])), bits, TOPS[chip])
            )
            at += width
    assert stage.frame == expected + [0] * (len(stage.frame) - len(expected))


def test_lights_of_different_curves_depths_and_orders_share_a_chain():
    stage = Stage(
        [
            dimmers(2, id="bgr", type="rgb", outputs=[2, 1, 0]),
            dimmers(1, id="fine", output=8, dmx={"address": 7, "bits": 16}),
            dimmers(1, id="square", curve="square", dmx={"address": 9}),
            dimmers(2, id="twins", outputs=[15, 12]),
            {"id": "home-only", "output": 13},
        ],
        {"chip": "dm634"},
    )
    stage.sacn([1, 2, 3, 4, 5, 6, 0x12, 0x34, 51])
    assert stage.frame == [
        771,
        514,
        257,
        1542,
        1285,
        1028,
        0,
        0,
        0x1234,
        2621,
        0,
        0,
        514,
        0,
        0,
        257,
    ]


def test_white_balance_scales_each_emitter():
    stage = Stage([dimmers(1, type="rgb", white_balance=[1, 0.5, "10%"])])
    stage.sacn([200, 200, 1])
    assert stage.frame[:3] == [200, 100, 1]
