"""Tests how open LEDs, heat and a loss of power are seen on a running chain."""

import numpy as np
import pytest

from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm634
from dm16x_bridge.hardware.simulator.dm163 import SimulatedDm163
from dm16x_bridge.health.summary import summarise
from tests.support.bench import Bench

REPORTING = ["dm164", "dm633", "dm634"]
ALL = ["dm163", *REPORTING]
TRIMS = {"dm163": {"dot_correction": 40}, "dm164": {"dot_correction": 40}} | {
    chip: {"global_brightness": 40} for chip in ("dm633", "dm634")
}


def trims_of(bench):
    board = bench.board
    if isinstance(board, SimulatedDm163):
        return set(board.bank0.ravel().tolist())
    return set(
        board.global_brightness if isinstance(board, SimulatedDm634) else board.dot_correction
    )


def lit(chip, **settings):
    bench = Bench(chip, **{"count": 3} | settings)
    bench.full()
    bench.run(1)
    return bench


@pytest.mark.parametrize("chip", REPORTING)
def test_a_fault_in_a_steady_look_is_found_stays_in_the_dark_and_clears_on_evidence(chip):
    bench = lit(chip)
    assert (bench.fault_table.faults, bench.untested) == ([], 0)
    bench.board.open.flat[19] = True
    bench.run(1)
    for level in (0, bench.settings.top // 2):
        assert bench.fault_table.faults == [(19, "open")]
        bench.board.open.flat[19] = False
        bench.show(level)
        bench.run(5)
    assert bench.fault_table.faults == [(19, "open")]
    bench.full()
    bench.run(1)
    assert bench.fault_table.faults == []


@pytest.mark.parametrize("chip", REPORTING)
def test_a_dim_output_can_show_its_fault_but_is_never_called_good(chip):
    bench = Bench(chip)
    bench.board.open.flat[2] = True
    bench.show(bench.settings.top // 4)
    bench.run(10)
    assert (bench.fault_table.faults, bench.untested) == ([(2, "open")], bench.settings.outputs - 1)


def test_a_fault_on_an_output_just_above_the_proof_level_does_not_flap():
    bench = Bench()
    bench.board.open.flat[2] = True
    bench.show(59_000)
    bench.run(1)
    bench.run(300, lambda: bench.fault_table.faults or pytest.fail("The fault cleared."))
    assert bench.fault_table.faults == [(2, "open")]


def test_flashes_shorter_than_a_pwm_period_prove_nothing():
    bench = Bench(stored=[(0, "open")])
    bench.board.open.flat[0] = True
    for step in range(3000):
        bench.show(65535 * (step % 3 > 0))
        bench.run(0.001)
    assert (bench.fault_table.faults, bench.untested) == ([(0, "open")], 15)


@pytest.mark.parametrize("chip", REPORTING)
def test_a_flipped_bit_in_every_transfer_raises_nothing(chip):
    bench = Bench(chip)
    bench.board.noise = 1.0
    bench.show(np.resize([bench.settings.top, 100, 0], bench.settings.outputs))
    bench.run(1)
    states = set()
    bench.run(
        60,
        lambda: states.add((bench.link, *bench.fault_table.faults, *bench.fault_table.thermal())),
    )
    assert states == {("ok", "ok")}


@pytest.mark.parametrize("chip", ALL)
@pytest.mark.parametrize("reads", [False, True])
def test_a_loose_miso_is_a_broken_link_and_nothing_else(chip, reads):
    bench = lit(chip, **({} if chip == "dm163" else {"heat": {"dim_to": 0.1}}))
    bench.board.cut = True
    bench.board.cut_reads = reads
    bench.run(1)
    assert (bench.link, bench.fault_table.faults) == ("broken", [])
    assert (bench.untested, bench.fault_table.thermal()) == (
        bench.settings.outputs,
        ["unknown"] * 3,
    )
    assert set(bench.board.levels()) == {bench.settings.top}
    assert "MISO" in bench.monitor.problem


def test_a_broken_link_neither_clears_a_fault_nor_hides_it():
    bench = Bench(stored=[(3, "open")])
    bench.board.cut = True
    bench.board.cut_reads = True
    bench.full()
    bench.run(5)
    assert bench.fault_table.faults == [(3, "open")]


@pytest.mark.parametrize("chips", [1, 2, 4, 20])
def test_a_wrong_count_is_named(chips):
    bench = Bench(count=3, board=lambda clock: SimulatedDm634(chips, clock))
    bench.run(1)
    assert (bench.link, bench.monitor.diagnosis.chips_found) == ("broken", chips)
    assert f"has {chips} chip" in bench.monitor.problem
    assert "count is 3" in bench.monitor.problem


@pytest.mark.parametrize("chip", ALL)
@pytest.mark.parametrize("off_s", [0, 0.03, 2])
@pytest.mark.parametrize("level", [0, 200])
def test_a_chain_that_lost_power_gets_its_settings_and_frame_again(chip, off_s, level):
    bench = Bench(chip, count=2, **TRIMS[chip])
    bench.show(level)
    bench.run(1)
    bench.board.set_power(False)
    bench.run(off_s)
    bench.board.set_power(True)
    bench.run(1)
    assert (trims_of(bench), set(bench.board.levels())) == ({40}, {level})
    assert (bench.link, bench.fault_table.faults) == ("ok", [])


@pytest.mark.parametrize("chip", ["dm164", "dm634"])
def test_without_readback_nothing_is_known_and_the_frame_is_refreshed(chip):
    bench = lit(chip, readback=False)
    bench.board.set_power(False)
    bench.board.set_power(True)
    bench.run(1.1)
    assert set(bench.board.levels()) == {65535}
    assert (bench.link, bench.untested) == ("unknown", bench.settings.outputs)


@pytest.mark.parametrize(
    ("chip", "celsius", "state"),
    [
        ("dm634", 109, "ok"),
        ("dm634", 111, "alarm"),
        ("dm633", 135, "alarm"),
        ("dm164", 129, "ok"),
        ("dm164", 135, "alarm"),
        ("dm164", 171, "shutdown"),
    ],
)
def test_heat_is_reported_for_its_chip_even_in_the_dark(chip, celsius, state):
    bench = Bench(chip, count=3)
    bench.run(1)
    bench.board.heat(1, celsius)
    bench.run(1)
    assert bench.fault_table.thermal() == ["ok", state, "ok"]
    assert summarise(bench.fault_table, "ok", None, False).critical == [1] * (celsius > 170)
    bench.board.heat(1, 25)
    bench.run(1.5)
    assert bench.fault_table.thermal() == ["ok"] * 3


@pytest.mark.parametrize("chip", REPORTING)
def test_a_chip_that_has_shut_down_clears_no_fault(chip):
    bench = Bench(chip, stored=[(3, "open")])
    bench.board.open.flat[3] = True
    for celsius in (190, 150):
        bench.board.heat(0, celsius)
        bench.full()
        bench.run(3)
        assert not any(bench.board.levels())
        assert bench.fault_table.faults == [(3, "open")]


def test_the_short_check_finds_shorts_and_shutdown_and_goes_back_to_opens():
    bench = lit("dm634", short_check_s=5)
    bench.board.short.flat[4] = True
    bench.board.heat(2, 190)
    bench.run(3)
    assert (bench.fault_table.faults, bench.fault_table.thermal()[2]) == ([], "alarm")
    bench.run(3)
    assert (bench.fault_table.faults, bench.fault_table.thermal()[2]) == (
        [(4, "short")],
        "shutdown",
    )
    bench.board.short.flat[4] = False
    bench.board.open.flat[4] = True
    bench.board.heat(2, 25)
    bench.run(1)
    assert (bench.fault_table.faults, bench.fault_table.thermal()[2]) == ([(4, "open")], "ok")


@pytest.mark.parametrize("chip", ALL)
@pytest.mark.parametrize("seed", range(12))
def test_light_is_right_and_faults_are_true_through_random_troubles(chip, seed):
    """A fault can be seen when its output is at 90% or more, on a powered chain with a link."""
    chance = np.random.default_rng(seed)
    bench = Bench(chip, count=int(chance.integers(1, 7)), **TRIMS[chip] if seed % 2 else {})
    board = bench.board
    top = bench.settings.top
    size = bench.settings.outputs
    board.random = chance
    trims = trims_of(bench)
    known = set()
    for _ in range(25):
        frame = chance.choice([0, top, top, int(top * 0.95), -1], size)
        frame = np.where(frame < 0, chance.integers(top + 1, size=size), frame)
        board.open = chance.random(board.open.shape) < 0.1
        board.noise = chance.choice([0, 0, 0.3])
        board.cut = chance.random() < 0.15
        board.cut_reads = chance.random() < 0.5
        if not board.cut and chance.random() < 0.25:
            board.set_power(False)
            bench.run(chance.choice([0, 0.05, 1.5]))
            board.set_power(True)
        true = {(int(at), "open") for at in np.flatnonzero(board.open)}
        streaming = chance.random() < 0.5
        reported = set()
        bench.show(frame)
        for _ in range(44):
            if streaming:
                bench.show(frame)
            bench.run(1 / 44)
            reported |= set(bench.fault_table.faults)
            assert not {"alarm", "shutdown"} & set(bench.fault_table.thermal())
        assert board.levels() == frame.tolist()
        assert trims_of(bench) == trims
        assert bench.link == ("broken" if board.cut else "ok")
        assert reported <= true | known
        visible = {(int(at), "open") for at in np.flatnonzero(frame >= 0.91 * top)}
        if board.cut or chip == "dm163":
            assert set(bench.fault_table.faults) == known
        else:
            assert true & visible <= set(bench.fault_table.faults)
            assert {fault for fault in known if frame[fault[0]] == 0} <= set(
                bench.fault_table.faults
            )
            bench.run(1)
            assert set(bench.fault_table.faults) & visible == true & visible
        known = set(bench.fault_table.faults)


def test_a_chain_without_readback_gets_its_trims_every_second_though_timers_run_late():
    bench = Bench("dm164", readback=False, dot_correction=40)
    bench.run(2)
    for late_s in (0.003, 0.001, 0.002, 0.0):
        bench.board.set_power(False)
        bench.board.set_power(True)
        bench.now = bench.display.due + late_s
        bench.display.tick()
        assert trims_of(bench) == {40}
