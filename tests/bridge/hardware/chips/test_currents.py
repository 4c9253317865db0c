"""The expected values are the datasheets' tables and worked examples."""

import pytest

from dm16x_bridge.hardware.chips import currents
from dm16x_bridge.hardware.chips.dm63x import DM633, DM634
from dm16x_bridge.hardware.chips.dm163 import DM163
from dm16x_bridge.hardware.chips.dm164 import DM164
from tests.support.configs import config

M_TABLE = {5: 41.13, 10: 39.35, 20: 36.78, 30: 35.09, 40: 33.75, 50: 32.53, 60: 31.35, 70: 30.09}


def settings(**chain):
    return config(chain).chains["bar"].settings


def milliamperes(**chain):
    return currents.output_currents_ma(settings(**chain)).tolist()


@pytest.mark.parametrize(("current", "m"), M_TABLE.items())
def test_dm63x_table(current, m):
    assert milliamperes(rext_ohms=1230 * m / current)[0] == pytest.approx(current)


def test_dm63x_at_2k2_is_within_the_chip_to_chip_range():
    assert 18.275 < milliamperes(rext_ohms="2k2")[0] < 20.607


def test_dm63x_power_on_brightness_is_75_percent_of_the_most():
    both = milliamperes(count=2, rext_ohms=2200, global_brightness=[95, 127])
    assert both[15] / both[16] == pytest.approx(0.75)


def test_dm164_formulas():
    most = 1230 / 3900 * 64
    found = milliamperes(
        chip="dm164", rext_ohms=3900, global_brightness=[255, 0, 127], dot_correction=[127, 127, 63]
    )
    assert found[:3] == pytest.approx([most, most / 256, most / 4])


def test_dm163_worked_example_with_15_in_both_banks():
    chain = settings(chip="dm163", rext_ohms=2600, dot_correction=15)
    average = currents.output_currents_ma(chain)[0] * chain.top_duty * 15 / chain.top
    assert average == pytest.approx(15 / 256 * 15 / 64 * 47 * 1230 / 2600)


@pytest.mark.parametrize(
    ("spec", "package", "watts"),
    [
        (DM634, "tssop24e", 4.31),
        (DM634, "sop24", 2.5),
        (DM634, "ssop24", 1.81),
        (DM633, "qfn32", 4.63),
        (DM633, "sop24b", 2.23),
        (DM164, "qfn48", 4.00),
        (DM164, "lqfp48", 2.16),
        (DM163, "qfp44", 1.36),
        (DM163, "qfn40", 3.63),
    ],
)
def test_power_ratings_at_25_degrees(spec, package, watts):
    assert currents.allowed_watts(spec, package, 25) == pytest.approx(watts, abs=0.005)


def test_dissipation_is_supply_plus_outputs():
    chain = settings(chip="dm633", rext_ohms=2200)
    expected = 5 * 0.00862 + 16 * 2.0 * milliamperes(rext_ohms=2200)[0] / 1000 * 4095 / 4096
    assert currents.chip_watts(chain, 5, [2.0]) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("chip", "clock", "hz"),
    [
        ("dm634", None, 275),
        ("dm633", None, 4395),
        ("dm634", 25e6, 381),
        ("dm164", 40e6, 610),
        ("dm633", 246e3, 60),
    ],
)
def test_refresh_rates(chip, clock, hz):
    assert round(settings(chip=chip, pwm_clock=clock).refresh_hz) == hz


@pytest.mark.parametrize(("chip", "step"), [("dm163", 0.42), ("dm164", 0.15), ("dm634", 0.22)])
def test_milliamperes_can_be_asked_for(chip, step):
    assert milliamperes(chip=chip, rext_ohms=2200, current_ma="15 mA")[5] == pytest.approx(
        15, abs=step / 2
    )


@pytest.mark.parametrize("chip", ["dm163", "dm164"])
def test_white_balance_sets_the_colours_trims(chip):
    red, green, blue, next_red = milliamperes(
        chip=chip, rext_ohms=2200, white_balance=[1, 0.5, 0.8]
    )[:4]
    assert [green / red, blue / red, next_red / red] == pytest.approx([0.5, 0.8, 1], abs=0.01)
