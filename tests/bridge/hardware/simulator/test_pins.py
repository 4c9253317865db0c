"""Checks the simulator against the datasheets' text, one pin at a time and with no driver."""

from itertools import count

from dm16x_bridge.hardware.simulator.controller import SimulatedSpi
from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm634
from dm16x_bridge.hardware.simulator.dm163 import SimulatedDm163


def clock_in(chain, bits):
    heard = ""
    for bit in bits:
        chain.set("data_out", bit == "1")
        heard += str(int(chain.get("data_in")))
        pulse(chain, "clock")
    return heard


def pulse(chain, pin, times=1):
    for _ in range(times):
        chain.set(pin, True)
        chain.set(pin, False)


def dm634():
    return SimulatedDm634(
        1, count().__next__
    )  # A second passes between any two looks at the clock.


def test_nothing_shows_before_the_latch():
    chain = dm634()
    clock_in(chain, f"{0x8001:016b}" + "0" * 240)
    assert chain.levels() == [0] * 16
    pulse(chain, "latch")
    assert chain.levels() == [0] * 15 + [0x8001]


def test_a_second_pulse_latches_the_status_as_light():
    chain = dm634()
    pulse(chain, "latch", 2)
    assert chain.levels() == [1] * 15 + [0x8001]


def test_status_describes_the_frame_that_was_lit_before_the_latch():
    chain = dm634()
    chain.open[0, 0] = True
    last_bits = []
    for _ in range(3):
        last_bits.append(clock_in(chain, "1" * 256)[-1])
        pulse(chain, "latch")
    assert last_bits[1:] == ["1", "0"]


def test_four_pulses_with_the_clock_high_open_global_brightness():
    chain = dm634()
    chain.set("clock", True)
    pulse(chain, "latch", 4)
    chain.set("clock", False)
    clock_in(chain, "00000110")
    pulse(chain, "latch")
    assert chain.global_brightness == [3]


def test_somode_high_holds_the_output_until_the_falling_edge():
    for somode in (False, True):
        chain = dm634()
        chain.set("somode", somode)
        clock_in(chain, "1" + "0" * 254)
        chain.set("clock", True)
        assert chain.get("data_in") is not somode
        chain.set("clock", False)
        assert chain.get("data_in")


def test_the_move_to_a_high_idle_clock_shifts_a_bit_in():
    chain = dm634()
    chain.set("data_out", True)
    SimulatedSpi(chain).write(b"\0", mode=3)
    chain.set("clock", False)
    assert clock_in(chain, "0" * 257).index("1") == 256 - 9


def test_a_dm163_is_dark_before_its_reset_and_while_either_bank_is_zero():
    chain = SimulatedDm163(1)
    chain.set("reset", True)

    def load(select, bits):
        chain.set("select", select)
        clock_in(chain, "1" * bits)
        pulse(chain, "latch")
        return chain.levels()[0]

    assert (load(False, 144), load(True, 192)) == (0, 0)
    chain.set("reset", False)
    chain.set("reset", True)
    assert (load(True, 192), load(False, 144)) == (0, 255)
    chain.set("enable", True)
    assert chain.levels()[0] == 0
