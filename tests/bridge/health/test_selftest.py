"""Tests the self-test, by the status bits and by the ALARM pin."""

import numpy as np
import pytest

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.hardware.simulator.dm164 import BitMap
from tests.support.bench import Bench


@pytest.mark.parametrize("chip", ["dm164", "dm633", "dm634"])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_selftest_finds_every_fault_within_the_budget_and_restores_the_look(chip, noise):
    trims = {"global_brightness": 60, "rext_ohms": 2200, "power": {"budget_ma": 30}}
    bench = Bench(chip, count=3, stored=[(9, "open")], **trims)
    bench.show(np.arange(bench.settings.outputs))
    bench.run(1)
    look = bench.board.levels()
    drawn = []
    bench.board.open.flat[[0, 20]] = True
    bench.board.short.flat[[15, 47]] = True
    bench.board.noise = noise
    test = bench.selftest(lambda: drawn.append(bench.drawn_ma()))
    shorts = [] if chip == "dm164" else [(15, "short"), (47, "short")]
    assert (
        bench.fault_table.faults
        == test.fault_table.faults
        == sorted([(0, "open"), (20, "open"), *shorts])
    )
    assert (bench.untested, test.problem) == (0, None)
    assert 10 < max(drawn) <= 30
    assert bench.board.levels() == look
    assert set(bench.board.global_brightness) == {60}
    bench.board.open.flat[0] = False
    bench.show([bench.settings.top] + [0] * (bench.settings.outputs - 1))
    bench.run(2)
    assert bench.fault_table.faults == sorted([(20, "open"), *shorts])


def test_a_frame_that_comes_during_the_test_shows_after_it():
    bench = Bench()
    bench.run(1)
    bench.selftest(lambda: bench.monitor.test and bench.show(5))
    assert set(bench.board.levels()) == {5}


def test_a_link_that_breaks_during_the_test_voids_it():
    bench = Bench(stored=[(15, "short")])
    bench.run(1)

    def cut():
        bench.board.cut = bench.board.cut_reads = (
            not bench.monitor.test or bench.monitor.test.progress > 0.6
        )

    assert "link broke" in bench.selftest(cut).problem
    assert (bench.fault_table.faults, bench.driver.detecting) == ([(15, "short")], "open")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"chip": "dm163"}, "cannot report"),
        ({"readback": False}, "no readback"),
        ({"rext_ohms": 2200, "power": {"budget_ma": 10}}, "over the chain's budget"),
    ],
)
def test_selftest_says_why_it_cannot_run(settings, cause):
    bench = Bench(**settings)
    bench.run(1)
    with pytest.raises(RefusedError, match=cause):
        bench.selftest()


def test_the_alarm_pin_alone_finds_an_open_led_and_heat():
    bench = Bench("dm164", count=2, readback=False)
    bench.board.open.flat[30] = True
    bench.show(9)
    bench.run(2)
    assert bench.monitor.alarm_pin is True
    assert (bench.selftest().overheated, bench.fault_table.faults, bench.untested) == (
        False,
        [(30, "open")],
        0,
    )
    bench.board.heat(1, 175)
    assert (bench.selftest().overheated, bench.fault_table.faults) == (True, [(30, "open")])


def test_a_loose_alarm_wire_is_named_and_proves_nothing():
    bench = Bench("dm164", readback=False)
    bench.board.alarm_wired = False
    assert "pull-up" in bench.selftest().problem
    assert (bench.fault_table.faults, bench.untested) == ([], 24)


def test_the_alarm_pin_catches_open_bits_in_another_order():
    bench = Bench("dm164")
    bench.board.bit_map = BitMap(open=list(range(191, 167, -1)))
    bench.board.open.flat[2] = True
    bench.run(1)
    assert "layout" in bench.selftest().problem
    bench.full()
    bench.run(3)
    assert bench.fault_table.faults == [(2, "open")]
    assert "layout" in bench.monitor.problem
