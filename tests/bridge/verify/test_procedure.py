import json

import numpy as np
import pytest

from dm16x_bridge.chips.currents import output_currents_ma, set_current_ma
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.output.connection import connect_board, simulated_board
from dm16x_bridge.simulator.dm164 import BitMap
from dm16x_bridge.verify.procedure import verify_chain
from dm16x_bridge.verify.report import corrected, report
from tests.support.bench import Bench
from tests.support.boards import CONTROLLERS
from tests.support.configs import config

CHIPS = ["dm163", "dm164", "dm633", "dm634"]


def random_bit_map(chance):
    def row(first, step, fields):
        return [first + n * step for n in range(fields)][:: chance.choice([1, -1])]

    dots_at, colors_at = (0, 168) if chance.random() < 0.5 else (24, 0)
    if chance.random() < 0.5:
        echo, opens = row(0, 16, 24), row(int(chance.integers(7, 16)), 16, 24)
    else:
        echo, opens = (
            row(200, 7, 24),
            row(int(chance.integers(100)), int(chance.integers(1, 4)), 24),
        )
    taken = {bit + n for bit in echo for n in range(7)} | set(opens)
    flags = chance.choice(sorted(set(range(384)) - taken), 3, replace=False).tolist()
    return BitMap(row(dots_at, 7, 24), row(colors_at, 8, 3), echo, opens, *flags)


class Owner:
    """Has a board whose truth the file does not know, and answers as its eyes and hands would."""

    def __init__(self, entry, skips=(), model="spi0"):
        self.now, self.entry, self.skips, self.model = 0.0, entry, skips, model
        self.config = config(entry)
        self.chain = self.config.chains["bar"]
        self.board = simulated_board(self.chain.settings, lambda: self.now)
        self.lifted, self.asked, self.most_ma, self.noted = [], [], 0, 0
        self.meter_factor = 1

    def verify(self):
        def connect(chain, _):
            spi = CONTROLLERS[self.model](self.board, chain.wiring.speed_hz)
            return connect_board(chain.settings, self.board, spi)

        lights = self.config.lights_on("bar")
        self.verdicts = verify_chain(self.chain, lights, connect, self, self.sleep)
        return {key: own.result for key, own in self.verdicts.all.items()}

    def corrected_entry(self):
        raw = json.dumps({"chains": [{"id": "bar", "spi": "simulated"} | self.entry]}).encode()
        return parse_config(corrected(raw, "f", {"bar": self.verdicts})).chains["bar"]

    def sleep(self, seconds):
        self.now += seconds
        self.most_ma = np.maximum(self.most_ma, self.milliamperes())

    def milliamperes(self):
        board, spec = self.board, self.chain.settings.spec
        ma = set_current_ma(spec, 2200) * np.array(board.levels()) / 2**spec.pwm_bits
        if spec.name == "dm163":
            return ma * board._placed(board.bank0).ravel() / 64
        brightness = np.add(board.global_brightness, 1)
        if spec.name == "dm164":
            colors = np.tile(brightness.reshape(-1, 3), 8).ravel()
            return ma * colors / 256 * np.add(board.dot_correction, 1) / 128
        return ma * brightness.repeat(16) / 96

    def tell(self, text):
        if text.startswith("Put the LED"):
            self.board.open.flat[self.lifted] = False
        if text.startswith("Let the chip"):
            self.board.heat(0, 25)

    def ask(self, question):
        self.asked.append(question.kind)
        if question.kind in self.skips:
            return None
        light = self.milliamperes() * ~self.board.open.ravel()
        own = light[question.output]
        if question.kind == "which":
            return question.read(f"OUT{light.argmax()}" if light.any() else "none")
        if question.kind == "dimmer":
            return question.read("y" if own < self.noted / 4 else "n")
        if question.kind == "current":
            return question.read(f"{own * self.meter_factor:.2f} mA")
        self.noted = own
        if question.kind == "lift":
            self.lifted.append(question.output)
            self.board.open.flat[question.output] = True
        if question.kind == "heat":
            self.board.heat(0, 140)
        if question.kind == "power":
            self.board.set_power(False)
            self.board.set_power(True)
        return question.read("done")


def trims_for(chip, count, chance):
    def some(top, size):
        return chance.integers(top // 3, top + 1, size).tolist()

    if chip == "dm163":
        return {"dot_correction": some(63, 24)}
    if chip == "dm164":
        return {"dot_correction": some(127, 24), "global_brightness": some(255, 3)}
    return {"global_brightness": some(127, count)}


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("seed", range(10))
def test_the_truth_is_recovered_and_the_corrected_file_is_right(chip, seed):
    chance = np.random.default_rng(seed)
    count = int(chance.integers(2, 4))
    trims = trims_for(chip, count, chance)
    owner = Owner({"chip": chip, "count": count, "rext_ohms": 2200} | trims)
    board, size = owner.board, owner.chain.settings.outputs
    board.mirrored, board.trims_reversed = (chance.random(2) < 0.5).tolist()
    board.max_clock_hz = chance.choice([3e6, 10e6, 50e6])
    board.bit_map = random_bit_map(chance)
    board.open.flat[chance.choice(range(3, 12), chance.integers(3), replace=False)] = True

    results = owner.verify()
    never = {"t170", "supply", "period"}
    assert {key for key in results if results[key] in ("failed", "untested")} <= never
    assert not any(board.levels())
    assert np.all(owner.most_ma <= output_currents_ma(owner.chain.settings) * 1.001)

    chain = owner.corrected_entry()
    assert chain.wiring.speed_hz <= board.max_clock_hz
    board.open[:], broken = False, int(chance.integers(size))
    bench = Bench(chain=chain, board=lambda clock: setattr(board, "clock", clock) or board)
    frame = chance.integers(chain.settings.top, size=size)
    frame[broken], board.open.flat[broken] = chain.settings.top, True
    board.heat(1, 140)
    bench.show(frame)
    bench.run(1.5)
    duty = frame / 2**chain.settings.spec.pwm_bits
    assert board.levels() == frame.tolist()
    assert owner.milliamperes() == pytest.approx(duty * output_currents_ma(chain.settings))
    if chip != "dm163":
        assert bench.findings.faults == [(broken, "open")]
        assert bench.findings.thermal()[:2] == ["ok", "alarm"]


@pytest.mark.parametrize("chip", CHIPS)
def test_a_chain_that_is_as_assumed_needs_no_correction(chip):
    owner = Owner({"chip": chip, "count": 2, "rext_ohms": 2200})
    assert set(owner.verify().values()) <= {"confirmed", "untested"}
    assert owner.verdicts.corrections == {}
    assert f"2 x {chip.upper()}" in report(owner.config, {"bar": owner.verdicts})


EVERYTHING = ("which", "note", "dimmer", "current", "lift", "heat", "power")


@pytest.mark.parametrize("seed", range(6))
def test_what_nobody_looked_at_is_untested_and_gives_no_false_reading(seed):
    owner = Owner({"chip": "dm164", "count": 2}, skips=EVERYTHING)
    owner.board.bit_map = random_bit_map(np.random.default_rng(seed))
    results = owner.verify()
    assert {results[key] for key in ("order", "dot_correction", "open", "heat")} == {"untested"}
    assert results["echo"] == "corrected"
    board = owner.board
    bench = Bench(
        chain=owner.corrected_entry(), board=lambda clock: setattr(board, "clock", clock) or board
    )
    board.open.flat[5] = True
    board.heat(1, 140)
    bench.full()
    bench.run(2)
    assert (bench.findings.faults, bench.untested) == ([], 48)
    assert (bench.findings.thermal(), bench.watch.problem) == (["unknown"] * 2, None)
    board.heat(1, 25)
    assert bench.selftest().findings.faults == [(5, "open")]


@pytest.mark.parametrize("chip", CHIPS)
def test_without_readback_eyes_still_find_a_mirrored_chip(chip):
    owner = Owner({"chip": chip, "readback": False})
    owner.board.mirrored = True
    results = owner.verify()
    assert (results["link"], results["order"]) == ("untested", "corrected")
    assert owner.verdicts.corrections == {"mirrored": True}


def test_where_brightness_cannot_be_set_the_highest_one_stays_within_the_file():
    owner = Owner({"rext_ohms": 2200}, model="spi1")
    owner.board._control[:] = 127 << 1
    assert owner.verify()["brightness"] == "untested"
    assert 15 < owner.most_ma.max() <= output_currents_ma(owner.chain.settings).max()


def test_the_budget_holds():
    owner = Owner({"chip": "dm164", "count": 3, "rext_ohms": 2200, "power": {"budget_ma": 12}})
    drawn, sleep = [], owner.sleep
    owner.sleep = lambda seconds: (sleep(seconds), drawn.append(owner.milliamperes().sum()))
    assert owner.verify()["open"] == "confirmed" and 6 < max(drawn) <= 12.01


def test_a_wrong_count_a_loose_latch_and_another_reference_voltage():
    owner = Owner({"count": 3})
    owner.board = simulated_board(config({"count": 2}).chains["bar"].settings, lambda: owner.now)
    assert owner.verify()["link"] == "corrected" and owner.verdicts.corrections == {"count": 2}
    owner = Owner({})
    owner.board.stick("latch", False)
    assert owner.verify()["latch"] == "failed" and not owner.asked
    owner = Owner({"chip": "dm163", "rext_ohms": 2200})
    owner.meter_factor = 1.25
    assert owner.verify()["current"] == "corrected"
    assert owner.verdicts.corrections["rext_ohms"] == pytest.approx([1760] * 3, abs=2)


def test_the_external_clock_is_tried_and_left():
    owner = Owner({"pwm_clock": "10 MHz"})
    assert owner.verify()["clock"] == "confirmed" and not owner.board.external_clock


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("at", ["which", "current"])
def test_the_chips_are_dark_after_an_interruption(chip, at):
    owner = Owner({"chip": chip, "rext_ohms": 2200, "on_stop": "hold"})
    ask = owner.ask

    def interrupted(question):
        if question.kind == at:
            assert any(owner.board.levels())
            raise KeyboardInterrupt
        return ask(question)

    owner.ask = interrupted
    with pytest.raises(KeyboardInterrupt):
        owner.verify()
    assert not any(owner.board.levels())
