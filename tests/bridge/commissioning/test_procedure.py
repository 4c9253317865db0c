"""Runs the guided set-up on simulated rigs, with an owner who answers from their light."""

import numpy as np
import pytest

from dm16x_bridge.commissioning.questions import Choice, GoBackError, Question
from dm16x_bridge.commissioning.report import report
from dm16x_bridge.commissioning.wiring import usual_chain
from dm16x_bridge.hardware.simulator.dm164 import BitMap
from tests.support.owner import Rig, entry_of, shares_of_rext_current

CHIPS = ["dm163", "dm164", "dm633", "dm634"]
BOARD = "rgb" * 5 + "r"  # As in examples/dm634.yaml.
BY_COLOR = [output % 3 * 8 + output // 3 for output in range(24)]
EVERY_QUESTION = ("which", "color", "brightest", "brighter_chip", "supply_off", "heat", "current")


def rgb_rig(chip, chips=2, **options):
    outputs = chips * (24 if chip in ("dm163", "dm164") else 16)
    return Rig(chip, ("rgb" * (outputs // 3)).ljust(outputs, "."), **options)


def file_of(chip, lights=(), **settings):
    return {"chains": [entry_of(chip, **{"count": 2} | settings)], "lights": list(lights)}


def lights_of(rig):
    return [(light.type, light.count, rig.colors_of(light)) for light in rig.config.lights.values()]


@pytest.mark.parametrize("chip", CHIPS)
def test_a_chain_that_is_as_assumed_is_confirmed_and_a_second_run_changes_nothing(chip):
    rig = rgb_rig(chip)
    rig.set_up(file_of(chip, rext_ohms=2200), thorough=True)
    never = {"t170", "supply", "period", "alarm", *["latch"] * (chip == "dm163")}
    assert {key for key, result in rig.results.items() if result != "confirmed"} <= never
    assert f"2 x {chip.upper()}" in report([(rig.chain, rig.survey.verdicts)])
    first = rig.saved
    for thorough in (False, True):
        rig.set_up(first, thorough=thorough)
        assert (rig.plan.changes, rig.kept, rig.saved) == ([], ["Cove"], first)


RGB = ["r", "g", "b"]


@pytest.mark.parametrize("readback", [True, False])
@pytest.mark.parametrize(
    ("leds", "lights"),
    [
        (".gb" + "rgb" * 4 + ".", [("rgb", 5, RGB)]),
        ("rgb." + "rgbw" * 3, [("rgbw", 4, [*RGB, "w"])]),
        (BOARD * 3, [("rgb", 15, RGB), ("dimmer", 3, ["r"])]),
        ("rg" + "." * 14, [("dimmer", 1, ["r"]), ("dimmer", 1, ["g"])]),
        ("g" * 16 + "r" * 16 + "b" * 16, [("rgb", 16, RGB)]),
        ("rrrrrgggggbbbbb.", [("rgb", 5, RGB)]),
        ("grb" * 5 + "." + "w" * 16, [("rgb", 5, RGB), ("dimmer", 16, ["w"])]),
    ],
)
def test_every_colour_comes_out_as_itself(leds, lights, readback):
    rig = Rig("dm634", leds)
    rig.set_up(readback=readback, count=len(leds) // 16)
    found = lights_of(rig)
    if not readback:  # An output with no LED cannot be told from one with a dead LED.
        found = [(kind, colors) for kind, _, colors in found]
        lights = [(kind, colors) for kind, _, colors in lights]
    assert (found, rig.results["colors"]) == (lights, "confirmed")


@pytest.mark.parametrize(
    ("leds", "lights"),
    [
        ("rgb" * 16 + "rgbw" * 12, [("rgbw", 12, [*RGB, "w"]), ("rgb", 16, RGB)]),
        ("grbw" * 4 + ("grb" * 5 + ".") * 3, [("rgbw", 4, [*RGB, "w"]), ("rgb", 15, RGB)]),
    ],
)
def test_boards_of_two_kinds_become_a_light_each_after_few_questions(leds, lights):
    rig = Rig("dm634", leds)
    rig.set_up()
    assert lights_of(rig) == lights
    assert len(rig.asked) <= 32


def test_a_plain_rig_takes_few_questions_and_a_low_current_and_gets_ddp():
    rig = rgb_rig("dm634")
    rig.set_up()
    assert len(rig.asked) == 10
    assert rig.peak_shares.max() <= 1 / 8
    assert rig.config.ddp
    assert rig.chain.settings.global_brightness == (95, 95)


@pytest.mark.parametrize("chip", CHIPS)
def test_the_thorough_check_shows_a_new_chain_at_an_eighth_too(chip):
    rig = rgb_rig(chip)
    answer = rig.ask
    shown = []

    def ask(question):
        shown.append(shares_of_rext_current(rig.board).max())
        return answer(question)

    rig.ask = ask
    rig.set_up(thorough=True)
    assert 1 / 9 < max(shown) <= 1 / 8


def test_answers_that_contradict_each_other_end_the_questions_and_say_why():
    rig = rgb_rig("dm634", 3)
    answer = rig.ask

    def ask(question):
        seen = answer(question)
        return "several" if np.count_nonzero(rig.board.levels()) > 1 else seen

    rig.ask = ask
    verdict = rig.set_up().verdicts.all["colors"]
    assert verdict.result == "failed"
    assert "however many they are" in verdict.detail
    assert len(rig.asked) < 25
    assert lights_of(rig) == [("dimmer", 48, ["bgr"])]


def test_without_readback_too_low_a_count_is_named_as_a_suspect():
    rig = rgb_rig("dm634", 3)
    assert "the number of chips" in rig.set_up(readback=False, count=2).problem


@pytest.mark.parametrize(
    ("chip", "readback", "is_guess"),
    [("dm163", True, True), ("dm634", False, True), ("dm634", True, False)],
)
def test_the_owner_is_told_when_the_length_of_a_light_is_a_guess(chip, readback, is_guess):
    rig = rgb_rig(chip)
    notes = rig.set_up(readback=readback, count=2).notes
    assert any("more pixels than you have wired" in note for note in notes) == is_guess


@pytest.mark.parametrize("leds", [BOARD * 2, "grbw" * 8])
def test_no_single_wrong_answer_changes_what_is_saved(leds):
    careful = Rig("dm634", leds)
    careful.set_up()
    for slips_at in range(len(careful.asked)):
        for seed in range(3):
            rig = Rig("dm634", leds, seed=seed)
            rig.slips_at = slips_at
            rig.set_up()
            assert rig.saved == careful.saved, (slips_at, seed)


@pytest.mark.parametrize("spare_bits", ["keep", "zero", "one"])
@pytest.mark.parametrize(
    ("chip", "chips", "stated"), [("dm633", 4, "dm634"), ("dm634", 3, "dm633")]
)
def test_four_dm633s_are_told_from_three_dm634s(chip, chips, stated, spare_bits):
    rig = rgb_rig(chip, chips)
    rig.board.spare_bits = spare_bits
    rig.set_up(file_of(stated, count=chips), board=stated)
    assert (rig.chain.settings.spec.name, rig.chain.settings.count) == (chip, chips)


def test_the_blink_of_a_mode_command_on_an_open_output_is_not_taken_for_another_chip():
    for seed in range(30):
        rig = Rig("dm634", ("rgb" * 5 + ".") * 3, seed=seed)
        rig.call_s = 1e-4 + 2e-5 * seed
        rig.skips = EVERY_QUESTION
        assert rig.set_up().problem is None


def test_a_count_is_not_rewritten_when_a_check_fails():
    rig = rgb_rig("dm633", 4, model="spi1")
    rig.board.spare_bits = "one"  # Then readback alone fits three DM634s too.
    survey = rig.set_up(file_of("dm634", count=4), board="dm634")
    assert "type of chip" in survey.problem
    assert survey.verdicts.corrections == {}
    assert rig.results["link"] == "untested"


@pytest.mark.parametrize(("chip", "stated"), [("dm164", "dm163"), ("dm164", "dm633")])
def test_a_chip_of_another_family_is_refused(chip, stated):
    assert "type" in rgb_rig(chip).set_up(board=stated).problem


def test_a_dm164_with_its_fields_grouped_by_colour_gets_each_current_and_fault_right():
    rig = rgb_rig("dm164")
    dots = [7 * field for field in BY_COLOR]
    opens = [168 + field for field in BY_COLOR]
    rig.board.bit_map = BitMap(dots, [184, 176, 168], dots, opens)
    trims = {"dot_correction": list(range(30, 126, 2)), "global_brightness": [250, 150, 50]}
    rig.set_up(file_of("dm164", **trims))
    assert {rig.results[key] for key in (*trims, "open")} == {"corrected"}
    rig.board.open.flat[4] = True
    bench = rig.in_service()
    bench.full()
    bench.run(1.5)
    assert bench.fault_table.faults == [(4, "open")]
    assert rig.board.dot_correction == trims["dot_correction"]
    assert rig.board.global_brightness == trims["global_brightness"] * 2


@pytest.mark.parametrize("spare_bits", ["keep", "zero", "one"])
def test_what_nobody_looked_at_is_unknown_and_gives_no_false_reading(spare_bits):
    rig = rgb_rig("dm164")
    rig.board.bit_map = BitMap(t130=300, t170=301, shutdown=302)
    rig.board.spare_bits = spare_bits
    rig.skips = EVERY_QUESTION
    rig.set_up(file_of("dm164", white_balance=[1, 0.5, 0.25]), thorough=True)
    unseen = ("order", "colors", "global_brightness", "open", "heat")
    assert {rig.results[key] for key in unseen} == {"untested"}
    assert lights_of(rig) == [("dimmer", 48, ["bgr"])]
    rig.board.open.flat[5] = True
    bench = rig.in_service()
    bench.full()
    bench.run(2)
    assert (bench.fault_table.faults, bench.fault_table.thermal()) == ([], ["unknown"] * 2)
    assert bench.monitor.problem is None
    assert not bench.fault_table.critical.faulty.any()
    assert shares_of_rext_current(rig.board) == pytest.approx([1, 0.5, 0.25] * 16, abs=0.001)


@pytest.mark.parametrize("readback", [True, False])
def test_a_dm163_that_never_lights_is_not_confirmed(readback):
    rig = rgb_rig("dm163")
    rig.board.stick("enable", True)
    assert "EN_B" in rig.set_up(readback=readback).problem
    assert rig.results["order"] == "failed"
    assert len(rig.asked) == 4


def test_a_dm163_whose_reset_keeps_its_registers_works_and_a_loose_reset_is_named():
    rig = rgb_rig("dm163")
    rig.board.reset_clears_registers = False
    rig.set_up(pwm_clock=8e6)
    assert (lights_of(rig), rig.chain.settings.pwm_clock_hz) == ([("rgb", 16, RGB)], 8e6)
    rig = rgb_rig("dm163")
    rig.board.stick("reset", True)
    assert "reset wire" in rig.set_up().problem


def test_where_brightness_cannot_be_set_the_highest_one_stays_within_the_file():
    rig = rgb_rig("dm634", model="spi1")
    rig.board._control[:] = 127 << 1
    rig.set_up(file_of("dm634"))
    assert (rig.results["brightness"], lights_of(rig)) == ("untested", [("rgb", 10, RGB)])
    assert 0.9 < rig.peak_shares.max() <= 1


@pytest.mark.parametrize(("chip", "full_ma"), [("dm164", 35.78), ("dm634", 20.5)])
def test_the_budget_holds(chip, full_ma):
    rig = rgb_rig(chip, 3)
    rig.set_up(file_of(chip, count=3, rext_ohms=2200, power={"budget_ma": 12}), thorough=True)
    assert rig.results["open"] == "confirmed"
    assert 6 < rig.peak_total * full_ma <= 12.05


def test_a_dm163_with_another_reference_voltage_takes_two_measurements():
    rig = rgb_rig("dm163")
    rig.meter_factor = 1.25
    rig.set_up(file_of("dm163", rext_ohms=2200), thorough=True)
    assert [question.kind for question in rig.asked].count("current") == 2
    assert rig.chain.settings.rext_ohms == pytest.approx([1760] * 3, abs=2)


def test_the_external_clock_is_tried_and_left():
    rig = rgb_rig("dm634")
    rig.set_up(file_of("dm634", pwm_clock="10 MHz"))
    assert rig.results["clock"] == "confirmed"
    assert not rig.board.external_clock


def test_the_colors_shield_becomes_a_grid_and_each_row_and_colour_is_seen():
    rig = Rig("colors-shield", "bgr" * 64)
    rig.set_up()
    (light,) = rig.config.lights.values()
    assert (light.shape, rig.colors_of(light), rig.config.warnings) == ((8, 8), RGB, ())
    assert (rig.results["rows"], rig.results["colors"]) == ("confirmed", "confirmed")
    rig.board.stick("row5", False)
    survey = rig.set_up(rig.saved, board="dm163")
    assert rig.results["rows"] == "failed"
    assert "GPIO 19" in survey.verdicts.all["rows"].detail


def test_a_matrix_with_a_dead_colour_fails():
    rig = Rig("colors-shield", "rgb" * 64)
    rig.set_up()
    rig.eyes.leds = "r.b" * 64
    rig.set_up(rig.saved, board="dm163")
    assert rig.results["colors"] == "failed"


def matrix_after(lights, boards_before, boards, **chain):
    """Runs set-up on a matrix that now has another number of boards."""
    entry = {"id": "sign"} | usual_chain("colors-shield") | {"count": boards_before} | chain
    rig = Rig("colors-shield", "rgb" * 64 * boards)
    rig.set_up({"chains": [entry], "lights": lights}, count=boards)
    assert rig.results["colors"] == "confirmed"
    return rig


def leds_of(rig, light_id):
    """Returns the row and the column of each pixel of a light on the matrix."""
    reds = rig.config.lights[light_id].outputs[::3]
    return [divmod(output // 3, 8 * rig.chain.settings.count) for output in reds]


def area(rows, columns):
    return [(row, column) for row in rows for column in columns]


SIGN = {"id": "sign", "type": "rgb", "count": 64, "dmx": {"universe": 1, "address": 1}}


@pytest.mark.parametrize("grid", [None, {"width": 8, "mirror": True}])
def test_a_sign_grows_with_a_second_board_and_shrinks_without_it(grid):
    rig = matrix_after([SIGN | {"grid": grid}], 1, 2)
    assert (leds_of(rig, "sign"), rig.kept) == (area(range(8), range(16)), [])
    assert [light.shape for light in rig.config.lights.values()] == [(16, 8)]
    assert 'Widens the light "sign" from 64 pixels to 128.' in rig.plan.changes
    rig = matrix_after(rig.plan.values["lights"], 2, 1)
    assert leds_of(rig, "sign") == area(range(8), range(8))
    assert [light.shape for light in rig.config.lights.values()] == [(8, 8)]


def test_lights_that_share_a_board_keep_their_leds_and_the_new_board_gets_its_own():
    halves = [{"id": key, "type": "rgb", "count": 32} for key in ("top", "bottom")]
    rig = matrix_after(halves, 1, 2)
    assert rig.kept == ["top", "bottom"]
    assert leds_of(rig, "top") == area(range(4), range(8))
    assert leds_of(rig, "bottom") == area(range(4, 8), range(8))
    assert leds_of(rig, "cove") == area(range(8), range(8, 16))
    rig = matrix_after(rig.plan.values["lights"], 2, 1)
    assert (list(rig.config.lights), rig.kept) == (["top", "bottom"], ["top", "bottom"])
    assert leds_of(rig, "bottom") == area(range(4, 8), range(8))


def test_a_light_keeps_its_leds_when_the_one_that_it_follows_goes_with_its_board():
    right = {"id": "right", "type": "rgb", "output": 24, "count": 8}
    rig = matrix_after([right, {"id": "below", "type": "rgb", "count": 8}], 2, 1)
    assert ("right" in rig.config.lights, leds_of(rig, "below")) == (False, area([1], range(8)))


def test_a_sign_whose_rows_do_not_just_go_on_keeps_its_board():
    rig = matrix_after([SIGN | {"grid": {"width": 8, "serpentine": True}}], 1, 2, unused=[24])
    assert (leds_of(rig, "sign"), rig.kept) == (area(range(8), range(8)), ["sign"])
    assert rig.chain.unused == (48,)


def test_a_sign_does_not_grow_into_another_lights_slots():
    chains = [{"id": "sign"} | usual_chain("colors-shield"), entry_of("dm634", spi="simulated")]
    lights = [SIGN | {"chain": "sign"}, {"id": "next", "chain": "bar", "dmx": {"address": 193}}]
    rig = Rig("colors-shield", "rgb" * 128)
    rig.set_up({"chains": chains, "lights": lights}, count=2)
    assert (leds_of(rig, "sign"), rig.kept) == (area(range(8), range(8)), ["sign"])


FILE = b"""\
# The kitchen.
chains:
  - id: bar
    chip: dm634
    count: 2
    spi: /dev/spidev0.0
    pins: {latch: 17}   # The green wire.
    readback: true
    rext_ohms: 1k
    current_ma: [15, 12]
    on_stop: hold
lights:
  - {id: sink, name: Sink, type: rgb, count: 5, curve: linear, dmx: {universe: 3, address: 7}}
  - {id: hob, name: Hob, type: rgb, output: 16, count: 2, dmx: {universe: 3, address: 40}}
  - {id: shelf, name: Shelf, type: rgb, count: 3}
"""
FIVE_PIXELS = "rgb" * 5 + "."


def test_an_added_chip_gets_the_lowest_current_and_a_light_and_nothing_else_changes():
    rig = Rig("dm634", FIVE_PIXELS * 3)
    rig.set_up(FILE)
    assert rig.saved.startswith(FILE.replace(b"2\n", b"3\n").replace(b"12]", b"12, 12]"))
    assert rig.kept == ["Sink", "Hob", "Shelf"]
    assert rig.plan.changes == [
        "Changes the number of chips from 2 to 3.",
        'Changes the setting "current_ma" from 15, 12 to 15, 12, 12.',
        "Adds a light of 5 RGB pixels in universe 4.",
    ]
    assert rig.peak_shares.max() * 41.3 <= 12.1


def test_a_removed_chip_shortens_or_removes_only_its_lights_and_says_so():
    rig = Rig("dm634", "rgb" * 5 + "r")
    rig.set_up(FILE.replace(b"count: 5,", b"count: 6,").replace(b"16, count: 2", b"18, count: 1"))
    assert rig.config.lights["sink"].count == 5
    assert 'Shortens the light "Sink" from 6 pixels to 5.' in rig.plan.changes
    assert sum(change.startswith("Removes the light") for change in rig.plan.changes) == 2


def test_a_light_that_was_rewired_keeps_its_id_and_gets_its_colours_back():
    rig = Rig("dm634", FIVE_PIXELS + "grb" * 2 + "rgb" * 3 + ".")
    rig.set_up(FILE)
    assert (rig.results["colors"], rig.kept) == ("corrected", ["Sink", "Shelf"])
    assert rig.saved == FILE.replace(b"address: 40}}", b"address: 40}, order: grb}")


def test_lights_stay_on_their_leds_when_a_second_run_finds_the_order_reversed():
    rig = Rig("dm634", BOARD * 2)
    rig.board.mirrored = True
    rig.skips = ("which",)
    rig.set_up()
    before = lights_of(rig)
    rig.skips = ()
    rig.set_up(rig.saved)
    assert rig.chain.settings.mirrored
    assert lights_of(rig) == before
    assert before[0] == ("rgb", 10, RGB)


def test_another_family_of_chip_gets_no_more_current_than_the_old_one():
    rig = rgb_rig("dm164")
    rig.set_up(FILE, board="dm164", pwm_clock=16e6)
    bench = rig.in_service()
    bench.full()
    assert 11 < shares_of_rext_current(rig.board).max() * 78.7 <= 12.1


def test_back_asks_the_previous_question_again_and_forgets_its_answer():
    straight = rgb_rig("dm164")
    straight.set_up()
    for turn in range(1, len(straight.asked)):
        rig = rgb_rig("dm164")
        rig.slips_at = turn - 1
        answer = rig.ask

        def ask(question, rig=rig, answer=answer, turn=turn):
            if len(rig.asked) == turn:
                rig.asked.append(question)
                raise GoBackError
            return answer(question)

        rig.ask = ask
        rig.set_up()
        assert rig.asked[turn + 1 :] == straight.asked[turn - 1 :]
        assert rig.saved == straight.saved
    straight.procedure.go_back()
    straight.go_on()
    assert [question.kind for question in straight.asked[-2:]] == ["supply_off", "supply_on"]


@pytest.mark.parametrize("chip", CHIPS)
def test_the_chips_are_dark_after_an_interruption(chip):
    rig = rgb_rig(chip)

    def interrupted(_):
        assert np.any(rig.board.levels())
        raise KeyboardInterrupt

    rig.ask = interrupted
    with pytest.raises(KeyboardInterrupt):
        rig.set_up(file_of(chip, on_stop="hold"))
    assert not any(rig.board.levels())


@pytest.mark.parametrize(
    ("typed", "answer"),
    [
        ("", None),
        ("OUT 1", "1"),
        ("iout15", "15"),
        ("16", None),
        ("w", None),
        ("Warm", "warm white"),
    ],
)
def test_a_typed_answer_counts_only_if_it_is_clear(typed, answer):
    values = ("1", "15", "white", "warm white")
    question = Question("which", "?", tuple(Choice(value, value) for value in values))
    assert question.read(typed) == answer
