"""Runs set-up on random rigs: any chip and layout, dead LEDs and wires, and a wrong answer."""

import os

import numpy as np

from dm16x_bridge.hardware.simulator.dm164 import BitMap
from tests.support.owner import BOARDS, COLORS, Rig, entry_of, shares_of_rext_current

DRAWS = int(os.environ.get("DM16X_DRAWS", "120"))
PIXELS = ["rgb", "rgb", "grb", "bgr", "rgbw", "grbv", "rgbwv", "wv", "w", "rg"]
LEDS_OF_EMITTER = {
    "red": "r",
    "green": "g",
    "blue": "b",
    "white": "wv",
    "cold white": "w",
    "warm white": "v",
}


def pick(chance, *options):
    return options[chance.integers(len(options))]


def draw_leds(chance, chips, size):
    pixel = pick(chance, *PIXELS)
    total = chips * size
    wiring = pick(chance, "running", "running", "boards", "boards", "by chip", "by color")
    if wiring == "running":
        leds = (pixel * (total // len(pixel) - chance.integers(2))).ljust(total, ".")
    elif wiring == "boards":
        leds = (pixel * (size // len(pixel))).ljust(size, pick(chance, ".", "r", "w", "a")) * chips
    elif wiring == "by chip":
        leds = "".join(pixel[chip % len(pixel)] * size for chip in range(chips))
    else:
        leds = "".join(led * (size // len(pixel)) for led in pixel).ljust(size, ".") * chips
    dead = {pick(chance, 0, 3, chance.integers(total)) for _ in range(chance.integers(3))}
    return "".join("." if output in dead else led for output, led in enumerate(leds))


def draw_order(chance):
    """Returns which of 24 fields belongs to each output."""
    colors = pick(chance, (0, 1, 2), (0, 1, 2), (2, 1, 0))
    pixels = pick(chance, range(8), range(7, -1, -1))
    by_pixel = [3 * pixel + color for pixel in pixels for color in colors]
    by_color = [pixel + 8 * color for pixel in pixels for color in colors]
    return pick(chance, *[by_pixel, by_color] * 4, chance.permutation(24).tolist())


def draw_bit_map(chance):
    def row(first, step, order):
        return [first + step * field for field in order]

    if chance.random() < 0.2:
        return BitMap()
    order = draw_order(chance)
    open_order = draw_order(chance)
    dots_at, colors_at = pick(chance, (0, 168), (24, 0))
    echo, opens = pick(
        chance,
        (row(0, 7, order), row(168, 1, open_order)),
        (row(0, 16, order), row(int(chance.integers(7, 16)), 16, open_order)),
        (row(200, 7, order), row(int(chance.integers(100)), 2, open_order)),
    )
    taken = {lowest + bit for lowest in echo for bit in range(7)} | set(opens)
    flags = chance.choice(sorted(set(range(384)) - taken), 3, replace=False).tolist()
    colors = row(colors_at, 8, chance.permutation(3).tolist())
    return BitMap(row(dots_at, 7, order), colors, echo, opens, *flags)


def draw_trims(chance, chip, chips):
    def some(top, size):
        return chance.integers(top // 5, top + 1, pick(chance, 1, size)).tolist()

    if chip == "dm163":
        return {"dot_correction": some(63, 24)}
    if chip == "dm164":
        return {"dot_correction": some(127, 24), "global_brightness": some(255, 3)}
    return {"global_brightness": some(127, chips)}


def allowed_shares(entry, outputs):
    """Returns what the entry lets each output draw, where 1 is what Rext sets."""
    dots = entry.get("dot_correction")
    brightness = entry.get("global_brightness")
    if entry["chip"] == "dm163":
        return np.resize(dots or [63], outputs) / 64
    if entry["chip"] == "dm164":
        by_color = np.resize(brightness or [255], outputs) + 1
        return (np.resize(dots or [127], outputs) + 1) / 128 * by_color / 256
    trims = brightness or [95]
    by_chip = [*trims, *[min(trims)] * outputs]  # A chip that the file lacks gets the lowest.
    return (np.repeat(by_chip, 16)[:outputs] + 1) / 96


def break_a_wire(chance, rig):
    """Breaks a wire, and returns the assumptions that must then not be confirmed."""
    board = rig.board
    wires = ["clock", "data_out", "data_in", "latch", "noise"]
    wires += ["select"] if rig.chip in ("dm163", "dm164") else []
    wire = pick(chance, *wires, "flaky latch", "flaky latch")
    if wire == "data_in":
        board.cut = True
        board.cut_reads = pick(chance, False, True)
    elif wire == "noise":
        board.noise = 0.5
    elif wire == "flaky latch":
        board.latch_loss = 0.3
    else:
        board.stick(wire, pick(chance, False, True))
    return {"latch": ["latch", "order"], "flaky latch": ["latch"], "noise": ["speed"]}.get(
        wire, ["link"]
    )


class Draw:
    """Holds one random rig, and the file that set-up starts from."""

    def __init__(self, seed):
        chance = np.random.default_rng(seed)
        chip = pick(chance, "dm163", "dm164", "dm164", "dm633", "dm634", "dm634")
        chips = int(chance.integers(1, 5))
        leds = draw_leds(chance, chips, BOARDS[chip].outputs_on_a_chip)
        model = pick(chance, "spi0", "spi0", "pi5", "spi1")
        rig = self.rig = Rig(chip, leds, model=model, seed=seed)
        board = rig.board
        board.mirrored, board.trims_reversed = (chance.random(2) < 0.3).tolist()
        board.spare_bits = pick(chance, "keep", "zero", "one")
        board.max_clock_hz = pick(chance, 3e6, 10e6, 50e6)
        board.bit_map = draw_bit_map(chance)
        board.echo_is_late, board.reset_clears_registers = (chance.random(2) < 0.5).tolist()
        self.readback = bool(chance.random() < 0.8)
        self.unprovable = break_a_wire(chance, rig) if chance.random() < 0.2 * self.readback else []
        rig.slips_at = pick(chance, None, *[int(chance.integers(20))] * 3)
        rig.skips = pick(chance, (), (), ("heat", "current", "supply_off", "lift", "power"))
        stated_chip = chip
        stated_count = chips
        if self.readback:
            stated_count = pick(chance, chips, chips, max(chips - 1, 1))
            if chip in ("dm633", "dm634"):
                stated_chip = pick(chance, chip, "dm633", "dm634")
        else:
            board.max_clock_hz = 50e6
        self.entry = entry_of(stated_chip, count=stated_count, rext_ohms=2200)
        self.entry["readback"] = self.readback
        can_trim = model != "spi1" or chip in ("dm163", "dm164")
        is_new = chance.random() < 0.3
        if can_trim and not is_new and chance.random() < 0.7:
            self.entry |= draw_trims(chance, stated_chip, stated_count)
        self.allowed = allowed_shares(self.entry, len(leds))
        choices = {"board": stated_chip, "thorough": bool(chance.random() < 0.5)}
        if is_new:
            rig.set_up(readback=self.readback, count=stated_count, **choices)
        else:
            rig.set_up({"chains": [self.entry]}, **choices)

    def check_verdicts(self):
        rig = self.rig
        board = self.rig.board
        found = rig.survey.settings
        results = rig.results
        claimed = {key for key, result in results.items() if result in ("confirmed", "corrected")}
        assert not claimed.intersection(self.unprovable)
        truths = {
            "link": (found.spec.name, found.count) == (rig.chip, board.chips),
            "order": found.mirrored == board.mirrored,
        }
        if rig.survey.problem:
            assert rig.survey.verdicts.corrections == {}
        else:
            settings = rig.chain.settings
            truths["speed"] = rig.chain.wiring.speed_hz <= board.max_clock_hz
            truths["trim_order"] = settings.trims_reversed == board.trims_reversed
            if rig.chip == "dm164":
                places = settings.layout.lowest_bits()
                for name in ("dot_correction", "global_brightness", "open", "shutdown"):
                    truths[name] = places[name] == getattr(board.bit_map, name)
                truths["heat"] = places["t130"] == board.bit_map.t130
        assert [key for key in claimed if not truths.get(key, True)] == []

    def check_colors(self):
        for light in self.rig.config.lights.values():
            seen = self.rig.colors_of(light)
            if light.type != "dimmer":
                for emitter, leds in zip(light.emitters, seen, strict=True):
                    assert set(leds) <= set(LEDS_OF_EMITTER[emitter]), (light, seen)
            elif light.name.removeprefix("Cove ") in COLORS.values():
                assert {COLORS[led] for led in seen[0]} <= {light.name.removeprefix("Cove ")}

    def check_in_service(self):
        rig = self.rig
        bench = rig.in_service()
        bench.full()
        bench.run(0.8)
        dead = {(output, "open") for output, led in enumerate(rig.leds) if led == "."}
        assert set(bench.fault_table.faults) <= dead
        assert not {"alarm", "shutdown"} & set(bench.fault_table.thermal())
        assert not bench.fault_table.critical.faulty.any()
        # The bridge says that it cannot set a DM63x's current on SPI1.
        if rig.model != "spi1" or rig.chip in ("dm163", "dm164"):
            assert np.all(shares_of_rext_current(rig.board) <= self.allowed * 1.001)
        if rig.results.get("open") in ("confirmed", "corrected"):
            assert set(bench.fault_table.faults) == dead
        return bench.monitor.problem is None

    def is_working_rig(self):
        """Checks the rig, and returns whether every LED is in a light and its colours were seen."""
        rig = self.rig
        assert np.all(rig.peak_shares <= self.allowed * 1.001)
        self.check_verdicts()
        if rig.survey.problem:
            return False
        self.check_colors()
        if self.unprovable:
            return False
        assert not any(rig.board.levels())
        used = {output for light in rig.config.lights.values() for output in light.outputs}
        has_all = used >= {output for output, led in enumerate(rig.leds) if led != "."}
        return self.check_in_service() and has_all and rig.results["colors"] == "confirmed"


def test_nothing_wrong_is_confirmed_or_saved_and_sound_wires_give_a_working_rig():
    sound = 0
    not_working = []
    for seed in range(DRAWS):
        try:
            draw = Draw(seed)
            works = draw.is_working_rig()
        except Exception as error:
            error.add_note(f"The seed is {seed}.")
            raise
        if not draw.unprovable:
            sound += 1
            not_working += [] if works else [seed]
    print(f"{sound - len(not_working)} of {sound} rigs with sound wires work. Not: {not_working}")
    assert DRAWS / 2 < sound < DRAWS
    assert len(not_working) <= 0.05 * sound
