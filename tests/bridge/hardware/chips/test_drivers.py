"""Tests each driver against the simulated chips."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.frames import frame_of
from dm16x_bridge.hardware.linux.bitbang import BitBangBus
from dm16x_bridge.hardware.simulator.dm164 import BitMap, SimulatedDm164
from tests.support.bench import Bench
from tests.support.boards import without_mode_commands

CHIPS = ["dm163", "dm164", "dm633", "dm634"]
VARIANTS = [
    *({"chip": chip} for chip in CHIPS),
    {"chip": "dm634", "somode": "high", "global_brightness": 10},
    {"chip": "dm633", "pwm_clock": "4 MHz"},
    {"chip": "dm164", "dckph": "high"},
    {"chip": "dm164", "doutph": "high"},
    {"chip": "dm164", "dckph": "high", "doutph": "high"},
]


@pytest.mark.parametrize(
    ("chip", "first_word", "last_word", "length"),
    [
        ("dm634", "abcd", "0102", 64),
        ("dm164", "abcd", "0102", 96),
        ("dm633", "bcd", "102", 48),
        ("dm163", "cd", "02", 48),
    ],
)
def test_the_farthest_chips_highest_output_goes_first_msb_first(
    chip, first_word, last_word, length
):
    bench = Bench(chip, count=2)
    frame = [0] * bench.settings.outputs
    frame[-1] = int(first_word, 16)
    frame[0] = int(last_word, 16)
    sent = bench.driver.encode(frame_of(frame)).hex()
    assert sent == first_word + "0" * (2 * length - 2 * len(first_word)) + last_word


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize("bitbang", [False, True])
def test_light_link_and_faults_over_both_wires(variant, bitbang):
    bench = Bench(count=2, start=False, **variant)
    if bitbang:
        bench.board.set("clock", bench.settings.dckph_high)
        bench.driver.spi = BitBangBus(bench.board)
    bench.display.start(bench.driver.dark)
    frame = np.random.default_rng(1).integers(bench.settings.top, size=bench.settings.outputs)
    frame[17] = bench.settings.top
    bench.board.open.flat[17] = True
    bench.show(frame)
    bench.run(0.7)
    assert bench.board.levels() == frame.tolist()
    assert bench.link == "ok"
    assert bench.fault_table.faults == [(17, "open")] * (variant["chip"] != "dm163")


def record_light(board):
    """Records what the chips drive after each change of a pin."""
    seen = []
    original = board.set

    def recording(pin, high):
        original(pin, high)
        seen.append(board.levels())

    board.set = recording
    return seen


@pytest.mark.parametrize("chip", CHIPS)
def test_no_stale_light_shows_at_start_and_the_stop_is_dark(chip):
    bench = Bench(chip, count=2)
    bench.full()
    bench.display.stop()
    assert not any(bench.board.levels())
    bench.driver.probe(b"\xff" * 200)  # What a crash in the middle of a frame leaves behind.
    seen = record_light(bench.board)
    bench.display.start(bench.driver.dark)
    bench.run(2)
    assert len(seen) > 10
    assert not np.any(without_mode_commands(seen, bench.settings.top))


def test_a_dm164_is_blanked_until_its_random_registers_are_loaded():
    bench = Bench("dm164", start=False)
    seen = record_light(bench.board)
    bench.display.start(bench.driver.dark)
    assert not np.any(seen)
    assert not bench.board.pin("enable")


@pytest.mark.parametrize("chip", CHIPS)
def test_a_steady_look_is_never_disturbed_by_being_watched(chip):
    bench = Bench(chip)
    bench.show(77)
    seen = record_light(bench.board)
    bench.run(3)
    bench.board.cut = True
    bench.run(5)
    assert bench.link == "broken"
    assert np.all(np.array(seen) == 77)


@pytest.mark.parametrize("chip", CHIPS)
def test_on_stop_hold_leaves_the_look(chip):
    bench = Bench(chip, on_stop="hold")
    bench.show(77)
    bench.display.stop()
    assert set(bench.board.levels()) == {77}


@pytest.mark.parametrize(
    ("chip", "level", "hz"),
    [("dm164", 65535, 4), ("dm634", 65535, 10), ("dm634", 0, 2.5), ("dm163", 9, 2.5)],
)
def test_a_chain_is_seldom_latched_when_nothing_changes(chip, level, hz):
    bench = Bench(chip)
    bench.show(level)
    bench.run(2)
    before = bench.board.latches
    bench.run(10)
    proofs_of_the_latch = 4 * (chip == "dm634" and level == 65535)
    assert bench.board.latches - before == pytest.approx(10 * hz + proofs_of_the_latch, abs=1)


@pytest.mark.parametrize("chip", ["dm633", "dm634"])
def test_each_dm63x_gets_a_separate_global_brightness(chip):
    bench = Bench(chip, count=3, global_brightness=[0, 64, 127])
    bench.show(300)
    assert (bench.board.global_brightness, set(bench.board.levels())) == ([0, 64, 127], {300})


def test_the_external_clock_is_entered_at_start_and_left_at_stop():
    bench = Bench(pwm_clock="10 MHz", global_brightness=20)
    assert (bench.board.external_clock, bench.board.global_brightness) == (True, [20])
    bench.display.stop()
    assert not bench.board.external_clock


@pytest.mark.parametrize("model", ["spi0", "pi5"])
@pytest.mark.parametrize("readback", [False, True])
def test_chips_that_come_up_at_a_random_brightness_get_the_default(model, readback):
    bench = Bench(count=4, start=False, model=model, readback=readback)
    assert len(set(bench.board.global_brightness)) > 1
    bench.display.start(bench.driver.dark)
    assert bench.board.global_brightness == [95] * 4
    assert ["not assured" in limit for limit in bench.driver.limits] == [True] * (not readback)


@pytest.mark.parametrize("chip", ["dm633", "dm634"])
@pytest.mark.parametrize("off_s", [0, 0.03, 3])
@pytest.mark.parametrize("streaming", [False, True])
@pytest.mark.parametrize("on_stop", ["blackout", "hold"])
def test_no_frame_shows_before_the_brightness_is_set(chip, off_s, streaming, on_stop):
    bench = Bench(chip, count=2, start=False, on_stop=on_stop)
    board = bench.board
    set_pin = bench.board.set
    shown_at = set()

    def recording(pin, high):
        set_pin(pin, high)
        if board.levels()[0] > 1:
            shown_at.add(tuple(board.global_brightness))

    def run(seconds):
        for _ in range(round(seconds * 44)):
            if streaming:
                bench.show(200)
            bench.run(1 / 44)

    board.set = recording
    bench.display.start(frame_of([200] * 32))
    run(1)
    board.set_power(False)
    run(off_s)
    board.set_power(True)
    run(1)
    assert shown_at == {(95, 95)}
    assert set(board.levels()) == {200}


def test_a_burst_of_noise_sends_no_mode_command():
    bench = Bench()
    bench.show(200)
    bench.run(1)
    seen = record_light(bench.board)
    exchange = bench.driver.spi.exchange
    assemblers = [1, 1]

    def noisy(data, mode=0):
        received = exchange(data, mode)
        return (
            bytes(byte ^ 0x55 for byte in received) if assemblers and assemblers.pop() else received
        )

    bench.driver.spi.exchange = noisy
    bench.run(2)
    assert not assemblers
    assert np.all(np.array(seen) == 200)


def test_on_spi1_a_dm63x_is_tested_for_opens_and_says_what_is_left_out():
    bench = Bench(model="spi1", short_check_s=1)
    bench.board.open.flat[3] = True
    bench.board.short.flat[4] = True
    bench.full()
    bench.run(3)
    test = bench.selftest()
    assert (test.fault_table.faults, test.kinds, test.problem) == ([(3, "open")], ("open",), None)
    assert "not assured" in test.limits[0]
    assert set(bench.board.levels()) == {65535}


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("spi1", {"global_brightness": 20}),
        ("spi1", {"pwm_clock": "10 MHz"}),
        ("pi5", {"pwm_clock": "10 MHz"}),
        ("spi1", {"chip": "dm164", "dckph": "high"}),
    ],
)
def test_what_a_controller_cannot_do_is_refused_with_the_way_out(model, settings):
    with pytest.raises(BridgeError, match="spi: bitbang"):
        Bench(model=model, **settings)


@pytest.mark.parametrize("chip", CHIPS)
def test_a_mirrored_chip_lights_and_names_the_right_outputs(chip):
    dots = {"dot_correction": [0] + [63] * 23} if chip == "dm163" else {}
    bench = Bench(chip, count=2, mirrored=True, **dots)
    top = bench.settings.top
    size = bench.settings.outputs
    bench.board.open.flat[18] = True
    frame = [0, *range(1, 18), top, *[0] * (size - 19)]
    bench.show(frame)
    bench.run(1)
    assert bench.board.levels() == frame
    assert bench.fault_table.faults == [(18, "open")] * (chip != "dm163")
    bench.board.mirrored = False
    assert bench.board.levels() != frame


def test_dm164_trims_reach_each_output_and_colour():
    dots = list(range(80, 128))
    bench = Bench("dm164", count=2, dot_correction=dots, global_brightness=[1, 128, 255])
    assert (bench.board.dot_correction, bench.board.global_brightness) == (dots, [1, 128, 255] * 2)


@pytest.mark.parametrize(
    ("bits", "iwave", "word"),
    [(14, "high", 0x3FFF), (14, "low", 0xFFFC), (10, "low", 0x7FE0), (11, "low", 0xFFE0)],
)
def test_dm164_shorter_pwm_words_follow_the_datasheets_examples(bits, iwave, word):
    bench = Bench("dm164", pwm_bits=bits, iwave=iwave)
    bench.full()
    assert (bench.board.levels()[0], bench.board.pin("iwave")) == (word, iwave == "high")


def test_one_shot_stays_lit_while_the_bridge_lives_and_no_longer():
    bench = Bench("dm164", one_shot=True, pwm_clock="16 MHz")
    bench.show(9)
    for _ in range(200):
        bench.run(0.0013)
        assert bench.board.levels()[0] == 9
    bench.now += 65536 / 16e6 + 1e-4
    assert bench.board.levels()[0] == 0


OTHER_LAYOUT = BitMap(
    dot_correction=list(range(185, 23, -7)),
    global_brightness=[16, 8, 0],
    echo=list(range(0, 384, 16)),
    open=list(range(7, 384, 16)),
    t130=382,
    t170=381,
    shutdown=383,
)


def other_dm164(clock):
    board = SimulatedDm164(1, clock)
    board.bit_map = OTHER_LAYOUT
    return board


def test_a_dm164_with_another_layout_lights_at_full_and_reports_nothing_but_why():
    bench = Bench("dm164", board=other_dm164)
    bench.board.open[0, 5] = True
    bench.full()
    bench.run(3)
    assert set(bench.board.dot_correction) == {127}
    assert set(bench.board.levels()) == {65535}
    assert (bench.link, bench.fault_table.faults, bench.untested) == ("ok", [], 24)
    assert bench.fault_table.thermal() == ["unknown"]
    assert "layout" in bench.monitor.problem
    assert bench.selftest().fault_table.faults == [(5, "open")]  # By the ALARM pin.


def test_the_layout_can_be_overridden():
    layout = {
        "dot_correction": {"first": 185, "step": -7},
        "global_brightness": {"first": 16, "step": -8},
        "echo": {"first": 0, "step": 16},
        "open": {"first": 7, "step": 16},
    } | {"t130": 382, "t170": 381, "shutdown": 383}
    trims = {"dot_correction": list(range(24)), "global_brightness": [1, 2, 3]}
    bench = Bench("dm164", board=other_dm164, layout=layout, **trims)
    bench.board.open[0, 5] = True
    bench.full()
    bench.run(1)
    assert {key: getattr(bench.board, key) for key in trims} == trims
    assert (bench.fault_table.faults, bench.fault_table.thermal()) == ([(5, "open")], ["ok"])


def test_dm163_bank_0_as_dot_correction():
    bench = Bench("dm163", dot_correction=[63, 40, 15])
    bench.show(15)
    assert (bench.board.bank0.tolist(), bench.board.bank1.tolist()) == (
        [[63, 40, 15] * 8],
        [[15] * 24],
    )


@given(st.lists(st.integers(0, 255) | st.integers(0, 255 * 63), min_size=24, max_size=24))
def test_dm163_bank_0_as_image_is_exact_near_black_and_close_above(levels):
    bench = Bench("dm163", bank0="image")
    bench.show(levels)
    for asked, shown in zip(levels, (bench.board.bank0 * bench.board.bank1)[0], strict=True):
        assert shown == asked if asked <= 255 else abs(shown - asked) <= 32


@pytest.mark.parametrize("active", ["high", "low"])
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("bank0", ["dot_correction", "image"])
def test_a_matrix_shows_every_row_one_at_a_time_and_stops_with_all_off(active, count, bank0):
    matrix = {"rows": list(range(8)), "active": active}
    bench = Bench("dm163", count=count, bank0=bank0, matrix=matrix)
    board = bench.board
    lit = []
    set_pin = board.set
    clock_through = board.clock_through
    board.set = lambda *change: (set_pin(*change), lit.append(board.rows_on()))
    board.clock_through = lambda *bits: (
        pytest.fail("A row is on during a transfer.") if board.rows_on() else clock_through(*bits)
    )
    frame = (np.arange(192 * count) % 251 + 1).tolist()
    bench.show(frame)
    bench.run(0.5)
    assert board.levels() == frame
    assert bench.link == "ok"
    turns = [rows for rows, _ in itertools.groupby(lit) if rows]
    assert turns == [[n % 8] for n in range(len(turns))]
    assert len(turns) >= 40
    bench.display.stop()
    assert board.rows_on() == []


def test_a_matrix_is_reset_before_each_latch_and_gets_its_dot_correction_again():
    bench = Bench("dm163", dot_correction=[63, 40, 15], matrix={"rows": [0, 1]})
    set_pin = bench.board.set
    falls = []
    bench.board.set = lambda pin, high: (set_pin(pin, high), high or falls.append(pin))
    bench.show(9)
    pulses = [pin for pin in falls if pin in ("reset", "latch")]
    assert pulses == ["reset", "latch"] * max(len(pulses) // 2, 2)
    assert bench.board.bank0.tolist() == [[63, 40, 15] * 8]
