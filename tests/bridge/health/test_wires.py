"""Sticks every wire of every chip low and high, as a loose wire reads."""

import numpy as np
import pytest

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm634
from dm16x_bridge.health import wires
from dm16x_bridge.health.summary import summarise
from tests.support.bench import Bench

SHARED = ["clock", "data_out", "data_in", "latch"]
WIRES = {
    "dm163": [*SHARED, "select", "reset", "enable"],
    "dm164": [*SHARED, "select", "enable", "alarm", "dckph", "doutph", "iwave", "one_shot"],
    "dm633": [*SHARED, "somode"],
    "dm634": [*SHARED, "somode"],
}
CASES = [(chip, pin, high) for chip in WIRES for pin in WIRES[chip] for high in (False, True)]
WORDS = {"clock": "clock", "data_in": "MISO", "latch": "latch", "select": "select"}


def stick(board, pin, high):
    if pin == "data_in":
        board.cut = True
        board.cut_reads = high
    else:
        board.stick(pin, high)


@pytest.mark.parametrize(("chip", "pin", "high"), CASES)
@pytest.mark.parametrize("from_the_start", [False, True])
def test_no_wire_gives_a_false_fault_and_the_chain_comes_back(chip, pin, high, from_the_start):
    bench = Bench(chip, count=2, start=False)
    top = bench.settings.top
    size = bench.settings.outputs
    if from_the_start:
        stick(bench.board, pin, high)
    bench.display.start(bench.driver.dark)
    bench.run(0.6)
    stick(bench.board, pin, high)

    def nothing_false():
        assert not bench.fault_table.faults
        assert not {"alarm", "shutdown"} & set(bench.fault_table.thermal())

    for levels in (0, top, top - 1, np.random.default_rng(0).integers(top, size=size), 2):
        bench.show(levels)
        bench.run(0.7, nothing_false)
    try:
        test = bench.selftest(nothing_false)
        assert not test.fault_table.faults
        assert not test.overheated
    except RefusedError:
        assert chip == "dm163" or bench.link == "broken"
    bench.board.cut = False
    bench.board.stuck = {}
    for name, level in bench.driver.idle_levels(bench.settings).items():
        if name == pin and pin != "enable":
            bench.board.set(pin, level)
    if pin == "enable":
        bench.board.set(pin, False)
    bench.show(77)
    bench.run(3, nothing_false)
    if (pin, high, from_the_start) != ("reset", True, True):  # It has never had its first reset.
        assert bench.link == "ok"
        assert set(bench.board.levels()) == {77}


@pytest.mark.parametrize(("chip", "pin", "high"), CASES)
def test_each_wire_that_readback_can_tell_is_named(chip, pin, high):
    bench = Bench(chip, count=2, start=False)
    stick(bench.board, pin, high)
    diagnosis = wires.examine(bench.driver)
    problem = diagnosis.problem
    word = WORDS.get(pin) or {"data_out": "data", "reset": "reset"}.get(pin)
    if pin == "dckph" and high:
        assert problem is None or pin in problem
    elif pin == "reset" and high:  # A chip whose reset keeps its registers looks the same.
        assert problem is None
        assert diagnosis.reset_unproved
    elif word is None or (chip, pin) == ("dm163", "latch"):
        assert problem is None
    else:
        assert word in problem


@pytest.mark.parametrize("chip", ["dm164", "dm633", "dm634"])
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_a_loose_latch_is_named_and_heat_and_faults_are_unknown(chip, share):
    bench = Bench(chip, count=2)
    bench.show(int(bench.settings.top * share))
    bench.run(1)
    bench.board.stick("latch", False)
    bench.run(5.5 if share == 1 else 1)
    health = summarise(bench.fault_table, bench.link, bench.monitor.problem, False)
    assert (health.link, health.thermal) == ("broken", ["unknown"] * 2)
    assert "latch wire" in health.problem
    assert health.count_untested() == bench.settings.outputs
    with pytest.raises(RefusedError, match="latch"):
        bench.selftest()


@pytest.mark.parametrize("chip", ["dm633", "dm634"])
def test_proving_the_latch_of_a_chip_at_full_leaves_its_dim_neighbour_alone(chip, monkeypatch):
    bench = Bench(chip, count=2)
    latched = set()
    top = bench.settings.top
    move = bench.board.set
    bench.show([1] * 16 + [top] * 16)
    bench.run(1)

    def record(pin, high):
        move(pin, high)
        latched.add(tuple(bench.board.levels()))

    monkeypatch.setattr(bench.board, "set", record)
    bench.run(11)
    assert latched == {(1,) * 16 + (top,) * 16, (1,) * 16 + (top - 1, top) * 8}
    assert bench.link == "ok"


@pytest.mark.parametrize("chip", ["dm164", "dm633", "dm634"])
@pytest.mark.parametrize("spare_bits", ["keep", "zero", "one"])
def test_a_latch_that_misses_some_pulses_is_named_and_gives_no_false_fault(chip, spare_bits):
    bench = Bench(chip, count=2, start=False)
    bench.board.spare_bits = spare_bits
    bench.display.start(bench.driver.dark)
    bench.board.latch_loss = 0.3
    top = bench.settings.top
    size = bench.settings.outputs

    def nothing_false():
        assert not bench.fault_table.faults
        assert not {"alarm", "shutdown"} & set(bench.fault_table.thermal())

    for levels in (top - 1, top, np.random.default_rng(0).integers(top, size=size)):
        bench.show(levels)
        bench.run(4, nothing_false)
    assert bench.link == "broken"
    assert "latch wire" in bench.monitor.problem
    bench.board.latch_loss = 0
    bench.run(3, nothing_false)
    assert bench.link == "ok"


def test_missed_pulses_do_not_clear_a_fault_though_their_echo_looks_normal():
    bench = Bench()
    bench.board.open.flat[3] = True
    bench.full()
    bench.run(1)
    bench.board.latch_loss = 0.95
    bench.run(10, lambda: bench.fault_table.faults == [(3, "open")] or pytest.fail("It cleared."))


def test_a_chain_whose_latch_was_loose_at_the_start_gets_its_brightness_later():
    bench = Bench(start=False, global_brightness=9)
    bench.board.stick("latch", False)
    bench.display.start(bench.driver.dark)
    bench.run(2)
    bench.board.stuck.clear()
    bench.run(2)
    assert (bench.link, bench.board.global_brightness) == ("ok", [9])


@pytest.mark.parametrize("chip", ["dm633", "dm634"])
def test_a_chip_that_writes_no_status_is_refused_with_both_possible_causes(chip, monkeypatch):
    bench = Bench(chip, start=False)
    monkeypatch.setattr(bench.board, "_strobe", bench.board._load)  # It latches, and no more.
    problem = wires.examine(bench.driver).problem
    assert "latch wire" in problem
    assert "a type that reports no status" in problem


def test_a_hot_chip_with_every_led_open_is_not_taken_for_a_loose_latch():
    bench = Bench()
    bench.board.open[:] = True
    bench.board.heat(0, 120)
    bench.show([65534] * 15 + [32766])
    bench.run(3)
    assert (bench.link, bench.fault_table.thermal()) == ("ok", ["alarm"])
    assert len(bench.fault_table.faults) == 16


def test_an_alarm_wire_that_is_stuck_high_clears_no_fault():
    bench = Bench("dm164")
    bench.board.open.flat[3] = True
    bench.board.stuck["alarm"] = True
    bench.run(1)
    assert "alarm wire" in bench.selftest().problem
    assert bench.fault_table.faults == [(3, "open")]


def test_another_chip_than_the_stated_one_is_told_by_its_length():
    bench = Bench("dm633", board=lambda clock: SimulatedDm634(1, clock), start=False)
    assert "after 256 bits, but a DM633 holds 192" in wires.examine(bench.driver).problem
