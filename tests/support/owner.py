"""Simulates a rig that set-up knows nothing of, and an owner who answers from its light."""

import json

import numpy as np

from dm16x_bridge.commissioning.changes import plan_changes
from dm16x_bridge.commissioning.draft import Choices, draft_of_choices
from dm16x_bridge.commissioning.procedure import Procedure
from dm16x_bridge.config import edit
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.refitting import renumbered
from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm633, SimulatedDm634
from dm16x_bridge.hardware.simulator.dm163 import SimulatedDm163, SimulatedMatrix
from dm16x_bridge.hardware.simulator.dm164 import SimulatedDm164
from dm16x_bridge.output.connection import connect_board
from tests.support.bench import Bench
from tests.support.boards import CONTROLLERS

BOARDS = {
    "dm163": SimulatedDm163,
    "dm164": SimulatedDm164,
    "dm633": SimulatedDm633,
    "dm634": SimulatedDm634,
    "colors-shield": SimulatedMatrix,
}
COLORS = {"r": "red", "g": "green", "b": "blue", "w": "white", "v": "warm white", "a": "other"}
PINS = {
    "dm163": {"latch": 25, "select": 24, "reset": 23, "enable": 22},
    "dm164": {"latch": 25, "select": 24, "enable": 22},
}
FULL_MA = {"dm163": 26.28, "dm164": 35.78, "dm633": 20.5, "dm634": 20.5}  # With an Rext of 2k2.


def entry_of(chip, **settings):
    entry = {"id": "bar", "chip": chip, "spi": "/dev/spidev0.0", "readback": True}
    entry["pins"] = PINS.get(chip, {"latch": 25})
    if chip in PINS:
        entry["pwm_clock"] = "16 MHz"
    return entry | settings


def shares_of_rext_current(board):
    """Returns each output's mean current by the datasheets' formulas. 1 is what Rext sets."""
    levels = np.array(board.levels(), float)
    if isinstance(board, SimulatedMatrix):
        return levels / 256
    if isinstance(board, SimulatedDm163):
        return levels / 256 * board._mirror_if_set(board.bank0).ravel() / 64
    brightness = np.add(board.global_brightness, 1)
    if isinstance(board, SimulatedDm164):
        by_color = np.tile(brightness.reshape(-1, 3), 8).ravel()
        return levels / 65536 * by_color / 256 * np.add(board.dot_correction, 1) / 128
    return levels / 2**board.word_bits * brightness.repeat(16) / 96


class Eyes:
    """Answers set-up's questions about LEDs. Each is a letter, and "." is no LED."""

    def __init__(self, leds, chip_size, currents):
        self.leds = leds
        self.chip_size = chip_size
        self.currents = currents

    def answer(self, kind):
        light = self.currents() * [led != "." for led in self.leds]
        lit = np.flatnonzero(light > 0)
        bright = np.flatnonzero(light > light.max() / 4)
        rows = lit * 8 // len(self.leds)  # Of a matrix.
        if kind == "any":
            return "yes" if len(lit) else "no"
        if kind == "all_rows":
            return "yes" if len(set(rows)) == 8 else "no"
        if not len(lit):
            return "none"
        if kind == "which":
            return str(lit[0] % self.chip_size) if len(lit) == 1 else "several"
        if kind == "row":
            return str(rows[0] + 1) if len(set(rows)) == 1 else "several"
        if kind == "brightest":
            return str(bright[0] % 24) if len(bright) == 1 < len(lit) else "same"
        if kind == "brighter_chip":
            chips = sorted(set(lit // 16))
            bright_chips = set(bright // 16)
            if len(chips) < 2:
                return "none"
            if len(bright_chips) > 1:
                return "same"
            return "nearer" if chips[0] in bright_chips else "farther"
        assert kind == "color"
        colors = {COLORS[self.leds[output]] for output in lit}
        return colors.pop() if len(colors) == 1 else "several"


class Rig:
    """Holds chips and LEDs in simulated time, and answers set-up's questions as their owner."""

    def __init__(self, chip, leds, *, model="spi0", seed=0):
        self.now = 0.0
        self.call_s = 0.0  # The time that passes with each latch pulse.
        self.chip = chip
        self.leds = leds
        self.model = model
        size = BOARDS[chip].outputs_on_a_chip
        chips = len(leds) // size // (SimulatedMatrix.rows if chip == "colors-shield" else 1)
        self.board = BOARDS[chip](chips, self.clock, seed)
        self.board.gck_hz = 16e6
        self.reconnect_leds()
        self.eyes = Eyes(leds, size, lambda: shares_of_rext_current(self.board))
        self.chance = np.random.default_rng(seed)
        self.skips = ()  # The kinds of question that the owner skips.
        self.slips_at = None  # The number of the question that gets a wrong answer.
        self.meter_factor = 1.0
        self.asked = []
        self.peak_shares = np.zeros(len(leds))  # The highest that each output has drawn.
        self.peak_total = 0.0

    def clock(self):
        self.now += self.call_s
        return self.now

    def reconnect_leds(self):
        if self.chip != "colors-shield":
            self.board.open.flat[:] = [led == "." for led in self.leds]

    def set_up(self, file=None, *, board=None, **choices):
        """Runs set-up on a file's values, or on none, and keeps the file that it would save."""
        self.raw = json.dumps(file).encode() if isinstance(file, dict) else file or b""
        self.draft = draft_of_choices(self.raw, Choices(board or self.chip, **choices))
        self.procedure = Procedure(self.draft.job, self, self.connect, self.sleep)
        return self.go_on()

    def go_on(self):
        self.survey = self.procedure.run()
        self.results = {key: verdict.result for key, verdict in self.survey.verdicts.all.items()}
        if self.survey.problem is None:
            self.plan = plan_changes(self.raw, self.draft, self.survey, "Cove")
            self.saved = edit.rewritten(self.raw, self.plan.values)
            self.config = parse_config(self.saved)
            self.chain = self.config.chains[self.draft.job.chain.id]
        return self.survey

    @property
    def kept(self):
        """The names of the file's lights that keep their LEDs, and that no change names."""
        before = parse_config(self.raw)
        settings = before.chains[self.chain.id].settings
        return [
            light.name
            for light in before.lights_on(self.chain.id)
            if f'"{light.name}"' not in str(self.plan.changes)
            and list(self.config.lights[light.id].outputs)
            == renumbered(light.outputs, settings, self.chain.settings)
        ]

    def in_service(self):
        """Returns the running bridge's end of these chips, with the file that was saved."""

        def same_board(clock):
            self.board.clock = clock
            return self.board

        return Bench(chain=self.chain, board=same_board, model=self.model)

    def colors_of(self, light):
        """Returns the LEDs on which each of a light's emitters comes out."""
        size = self.board.outputs_on_a_chip
        outputs = np.array(light.outputs)
        if self.chain.settings.mirrored != self.board.mirrored:
            outputs += size - 1 - 2 * (outputs % size)
        by_emitter = outputs.reshape(light.count, -1).T
        return ["".join(sorted({self.leds[at] for at in some} - {"."})) for some in by_emitter]

    def connect(self, chain, _):
        spi = CONTROLLERS[self.model](self.board, chain.wiring.speed_hz)
        return connect_board(chain.settings, self.board, spi)

    def sleep(self, seconds):
        self.now += seconds
        shares = shares_of_rext_current(self.board)
        self.peak_shares = np.maximum(self.peak_shares, shares)
        self.peak_total = max(self.peak_total, shares.sum())

    def tell(self, text):
        assert text.endswith(".")

    def ask(self, question):
        self.asked.append(question)
        assert len(self.asked) < 200, "Set-up never stops asking."
        if question.kind in self.skips:
            return None
        slips = len(self.asked) - 1 == self.slips_at
        if question.is_task:
            is_undoing = question.kind in ("supply_on", "put_back", "cool")
            if is_undoing or not slips:  # The slip is to say "done" too early.
                self.do(question)
            return "done"
        if question.kind == "current":
            share = shares_of_rext_current(self.board)[question.output]
            return f"{share * FULL_MA[self.chip] * self.meter_factor * (1.5 if slips else 1):.3f}"
        answer = self.eyes.answer(question.kind)
        if slips:
            return str(self.chance.choice([v for v, _ in question.choices if v != answer]))
        assert question.read(answer) == answer, (question, answer)
        return answer

    def do(self, task):
        if task.kind == "supply_off":
            self.board.open[:] = True
        elif task.kind == "lift":
            self.board.open.flat[task.output] = True
        elif task.kind in ("supply_on", "put_back"):
            self.reconnect_leds()
        elif task.kind in ("heat", "cool"):
            self.board.heat(0, 140 if task.kind == "heat" else 25)
        else:
            assert task.kind == "power"
            self.board.set_power(False)
            self.board.set_power(True)
