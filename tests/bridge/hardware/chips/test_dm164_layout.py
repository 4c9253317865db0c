"""Tests a DM164 whose registers are not laid out as the file says."""

import pytest

from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.hardware.simulator.dm164 import BitMap
from tests.support.bench import Bench
from tests.support.configs import config
from tests.support.owner import shares_of_rext_current

COLORS_FIRST = BitMap(list(range(24, 192, 7)), [0, 8, 16])
STATUS_ELSEWHERE = BitMap(list(range(24, 192, 7)), [0, 8, 16], list(range(200, 368, 7)))
FULL_MA = 20.18  # With an Rext of 3k9.


@pytest.mark.parametrize("lit", [False, True])
@pytest.mark.parametrize("spare_bits", ["keep", "zero", "one"])
@pytest.mark.parametrize("bit_map", [COLORS_FIRST, STATUS_ELSEWHERE])
def test_trims_that_go_astray_are_made_up_for_by_pwm_from_the_first_frame(bit_map, spare_bits, lit):
    bench = Bench("dm164", count=2, rext_ohms=3900, current_ma=5, start=False)
    bench.board.bit_map = bit_map
    bench.board.spare_bits = spare_bits
    bench.display.start(bench.driver.dark, lit=lit)

    def is_five_milliamperes():
        assert shares_of_rext_current(bench.board) * FULL_MA == pytest.approx([4.97] * 48, abs=0.01)

    bench.full()
    is_five_milliamperes()
    bench.run(3, is_five_milliamperes)
    assert "by PWM" in bench.monitor.problem
    assert "by PWM" in bench.driver.limits[0]
    assert bench.fault_table.faults == []
    assert bench.fault_table.thermal() == ["unknown"] * 2


def test_spare_bits_that_look_like_an_echo_of_full_trims_give_no_fault():
    bench = Bench("dm164", start=False)
    bench.board.bit_map = BitMap(echo=list(range(200, 368, 7)), open=list(range(0, 48, 2)))
    bench.board.spare_bits = "one"
    bench.display.start(bench.driver.dark)
    bench.full()
    bench.run(2)
    assert bench.fault_table.faults == []
    assert "layout" in bench.monitor.problem


@pytest.mark.parametrize("late", [False, True])
def test_trims_that_arrive_are_left_to_the_chips_though_latch_pulses_get_lost(late):
    bench = Bench("dm164", global_brightness=62, start=False)
    bench.board.echo_is_late = late
    bench.board.latch_loss = 0.3
    bench.display.start(bench.driver.dark)
    bench.board.latch_loss = 0
    bench.full()
    bench.run(3)
    assert (bench.board.global_brightness, set(bench.board.levels())) == ([62] * 3, {65535})
    assert bench.driver.limits == []


@pytest.mark.parametrize("row", [{"first": 3}, {"bits": [1, 2]}, {"first": 0, "bits": [0] * 24}])
def test_a_row_of_fields_needs_its_step_or_all_of_its_bits(row):
    with pytest.raises(ConfigError, match="lowest bit of all 24 fields"):
        config({"chip": "dm164", "layout": {"open": row}})
