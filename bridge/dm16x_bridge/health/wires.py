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


def diagnose(driver: Driver) -> Diagnosis:
    """Latches nothing, so the light does not change. `driver.refresh` has to follow."""
    count, chip_bits = driver.settings.count, 8 * driver.chip_bytes
    bits, returned = _register_bits(driver, driver.probe)
    if bits is None:
        # What a latch left in the register still comes out, though nothing new goes in.
        head, tail = returned[: count * driver.chip_bytes], returned[-count * driver.chip_bytes :]
        answers = len(set(tail)) == 1 and differing_bits(head, tail) > NOISE_BITS
        return Diagnosis(_NO_DATA if answers and driver.detects else silence(driver))
    if bits == 0:
        return Diagnosis("Data comes back without passing through a chip. MISO is joined to MOSI.")
    trim_bits = _register_bits(driver, driver.probe_trims)[0] if driver.trim_bytes else None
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
    """Every check that a stopped chain allows. A chain whose link works is left dark."""
    driver.prepare_to_probe()
    if driver.detects and not any(_register_bits(driver, driver.probe)[1]):
        driver.show(driver.dark)  # Its status would prove the way back. Only zeros can be latched.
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
    """Latch a dark frame many times. No status is all zeros, so an echo is a missed pulse."""
    missed: set[int] = set()
    for _ in range(_LATCH_TRIES if driver.detects else 0):
        register = driver.exchange(driver.dark, b"")[: driver.chip_bytes * driver.settings.count]
        missed.update(driver.echoing_chips(register, driver.dark))
    return sorted(missed)


def silence(driver: Driver) -> str:
    wires = [
        "clock",
        "data",
        *(pin for pin in driver.settings.spec.required_pins if pin == "reset"),
    ]
    return (
        f"Nothing comes back from the chain. Check its power, its {either(wires)} wire, "
        "and the wire from the last chip's serial output to MISO."
    )


def no_latch(chips: Sequence[int], count: int) -> str:
    which = "the chips" if len(chips) == count else f"chip {chips[0]}"
    return (
        f"Data passes through the chain, but latch pulses do not reach {which}, so frames are "
        "lost. Check the latch wire, and that the settings name the GPIO that it is on."
    )


def _register_bits(driver: Driver, probe: Callable[[bytes], bytes]) -> tuple[int | None, bytes]:
    """How many bits a marker passes through if it comes back, and all that did come."""
    padding = bytes(driver.chip_bytes * (2 * driver.settings.count + _SPARE_CHIPS))
    returned = probe(_MARKER + padding)
    for at in range(0, len(padding) + 1, driver.chip_bytes):
        if differing_bits(returned[at : at + len(_MARKER)], _MARKER) <= NOISE_BITS:
            return 8 * at, returned
    place = _bits(returned).find(_bits(_MARKER))
    return (place if place >= 0 else None), returned


def _bits(data: bytes) -> bytes:
    return np.unpackbits(np.frombuffer(data, np.uint8)).tobytes()
