"""Works out which of a chain's wires is at fault, as far as what comes back can tell."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dm16x_bridge.hardware.chips.driver import NOISE_BITS, Driver, differing_bits
from dm16x_bridge.health.link import MARKERS
from dm16x_bridge.text import either

_MARKER = b"".join(MARKERS)
_SPARE_CHIPS = 16  # The probe finds chains of up to twice the stated count, and this many more.
_PROBES = 5
_UNSTEADY = 'The link comes and goes. Shorten the wires, or lower "speed_hz".'
_NO_DATA = (
    "The chips answer, but no data reaches them. "
    "Check the wire from MOSI to the first chip's serial input, and from each chip to the next."
)
_NO_SELECT = "The chips never change registers. Check the select wire, and the type of chip."
_LATCH_TRIES = 40
ALARM_LOW = "ALARM is low with every output off. Check the alarm wire and its pull-up."


class Diagnosis(NamedTuple):
    """Says which wire is at fault, if any, and how many chips answered."""

    problem: str | None = None
    chips_found: int | None = None
    is_latch: bool = False
    # A reset need not clear the shift registers. If it does not, only light can prove its wire.
    reset_unproved: bool = False


class _Measurement(NamedTuple):
    """Holds what one probe of a shift register has shown."""

    bits: int | None  # The register's length, or None if the marker did not come back.
    returned: bytes


def diagnose(driver: Driver) -> Diagnosis:
    """Probes the chain to count its chips, or to find the wire at fault.

    It latches nothing, so the light does not change. `driver.refresh` has to follow.
    """
    count = driver.settings.count
    chip_bits = 8 * driver.chip_bytes
    bits, returned = _measure_register(driver, driver.probe)
    if bits is None:
        # What a latch left in the register still comes out, though nothing new goes in.
        register_bytes = count * driver.chip_bytes
        head = returned[:register_bytes]
        tail = returned[-register_bytes:]
        answers = len(set(tail)) == 1 and differing_bits(head, tail) > NOISE_BITS
        return Diagnosis(_NO_DATA if answers and driver.detects else no_answer(driver))
    if bits == 0:
        return Diagnosis("Data comes back without passing through a chip. MISO is joined to MOSI.")
    trim_bits = _measure_register(driver, driver.probe_trims).bits if driver.trim_bytes else None
    if trim_bits == bits:
        return Diagnosis(_NO_SELECT)
    found, rest = divmod(bits, chip_bits)
    if rest:
        phases = {"dckph", "doutph", "somode"} & set(driver.settings.spec.optional_pins)
        return Diagnosis(
            f"Data comes back after {bits} bits, but a {driver.settings.spec.name.upper()} holds "
            f'{chip_bits}. Check "chip", "speed_hz", and the {either(["clock", *sorted(phases)])} '
            "wire."
        )
    if trim_bits and trim_bits != found * 8 * driver.trim_bytes:
        return Diagnosis(
            f"The chain's two registers hold {bits} and {trim_bits} bits, which no chain of "
            f"{driver.settings.spec.name.upper()}s does. Check the type of chip."
        )
    if found != count:
        chips = f"{found} chip{'s' * (found > 1)}"
        return Diagnosis(f"The chain has {chips}, but its count is {count}.", found)
    return Diagnosis(None, found)


def examine(driver: Driver) -> Diagnosis:
    """Runs every check of the wires on a stopped chain. A chain whose link works is left dark."""
    driver.prepare_to_probe()
    if driver.detects and not any(_measure_register(driver, driver.probe).returned):
        # A latch writes a status, which would prove the way back. Only a dark frame is safe.
        driver.show(driver.dark)
    first, *others = (diagnose(driver) for _ in range(_PROBES))
    if any(other.chips_found != first.chips_found for other in others):
        return Diagnosis(_UNSTEADY)
    if first.problem:
        return first
    reset_unproved = not driver.reset_works()
    driver.refresh(driver.dark)
    if unlatched := _chips_that_miss_pulses(driver):
        return first._replace(problem=no_latch(unlatched, driver.settings.count), is_latch=True)
    return first._replace(reset_unproved=reset_unproved)


def _chips_that_miss_pulses(driver: Driver) -> list[int]:
    """Latches a dark frame many times. No status is all zeros, so an echo is a missed pulse."""
    if not driver.detects:
        return []
    missed: set[int] = set()
    for _ in range(_LATCH_TRIES):
        register = driver.exchange(driver.dark, b"")[: driver.chip_bytes * driver.settings.count]
        missed.update(driver.echoing_chips(register, driver.dark))
    return sorted(missed)


def no_answer(driver: Driver) -> str:
    """Returns the message for a chain from which nothing comes back."""
    wires = ["clock", "data"]
    if "reset" in driver.settings.spec.required_pins:
        wires.append("reset")
    return (
        f"Nothing comes back from the chain. Check its power, its {either(wires)} wire, "
        "and the wire from the last chip's serial output to MISO."
    )


def no_latch(chips: Sequence[int], count: int) -> str:
    """Returns the message for chips that pass data on, but return no status."""
    which = "the chips" if len(chips) == count else f"chip {chips[0]}"
    return (
        f"Data passes through the chain, but no status comes back from {which}. Either latch "
        "pulses do not arrive, so frames are lost, or the chip is of a type that reports no "
        "status. Check the latch wire, and that the settings name the GPIO that it is on. Then "
        "check the type that is printed on the chip."
    )


def _measure_register(driver: Driver, probe: Callable[[bytes], bytes]) -> _Measurement:
    """Sends a marker through a register, and counts the bits until it comes out."""
    padding = bytes(driver.chip_bytes * (2 * driver.settings.count + _SPARE_CHIPS))
    returned = probe(_MARKER + padding)
    for at in range(0, len(padding) + 1, driver.chip_bytes):
        if differing_bits(returned[at : at + len(_MARKER)], _MARKER) <= NOISE_BITS:
            return _Measurement(8 * at, returned)
    place = _bits(returned).find(_bits(_MARKER))
    return _Measurement(place if place >= 0 else None, returned)


def _bits(data: bytes) -> bytes:
    return np.unpackbits(np.frombuffer(data, np.uint8)).tobytes()
