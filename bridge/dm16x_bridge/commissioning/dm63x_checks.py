"""Checks the DM633 and DM634, which take mode commands and keep status in each word."""

from typing import NamedTuple

import numpy as np

from dm16x_bridge.commissioning.interview import Undecided, decide
from dm16x_bridge.commissioning.questions import NONE, SAME, Choice, Question, task
from dm16x_bridge.commissioning.readback_checks import (
    NO_LEDS,
    NOT_HOT,
    VISIBLE_TRIM,
    heating,
    output_batches,
)
from dm16x_bridge.commissioning.session import CheckError, Session
from dm16x_bridge.commissioning.verdicts import CONFIRMED, FAILED, NOT_ASKED, SKIPPED, UNTESTED
from dm16x_bridge.hardware.chips.driver import StatusReading

_READINGS = 16
_NO_COMMANDS = "This SPI controller cannot send mode commands."
_COMMAND_VERDICTS = {
    True: (CONFIRMED, ""),
    False: (FAILED, 'The chips passed over the command. Try "spi: bitbang".'),
    None: (UNTESTED, "What came back does not tell."),
}


class _Scan(NamedTuple):
    """Holds what the status bits showed while each output was lit in turn."""

    open_when_lit: set[int]
    open_when_dark: set[int]  # These should not exist, since a dark output cannot be tested.
    changes_other_bits: bool


def check_commands(session: Session) -> None:
    """Checks that mode commands arrive, since the global brightness depends on them."""
    survey = session.survey
    verdicts = session.verdicts
    driver = session.bench.start()
    arrived = driver.try_commands() if survey.settings.readback else {}
    for key, arrives in arrived.items():
        verdicts.note(key, *_COMMAND_VERDICTS[arrives])
    if "short" not in driver.detects:
        verdicts.note("brightness", UNTESTED, _NO_COMMANDS)
    survey.trims_arrive = bool(arrived.get("brightness"))
    survey.notes += driver.limits


def find_leds(session: Session) -> None:
    """Lights each output alone. One that has no LED has to read as open, in its word."""
    survey = session.survey
    verdicts = session.verdicts
    session.interview.tell("Looking for the outputs that have an LED.")
    scan = _scan(session)
    survey.leds = set(range(survey.settings.outputs)) - scan.open_when_lit
    if not survey.leds:
        raise CheckError("open", NO_LEDS)
    if scan.changes_other_bits:
        verdicts.note("status", FAILED, "Other bits change too, so dim faults will show late.")
    else:
        verdicts.note("status", CONFIRMED)
    if scan.open_when_dark:
        survey.leds = None
        outputs = sorted(scan.open_when_dark)
        verdicts.note("open", FAILED, f"Outputs {outputs} read as open while they were off.")
    elif scan.open_when_lit:
        verdicts.note("open", CONFIRMED)
    else:
        verdicts.note("open", UNTESTED, "It needs an output with no LED.")


def check_trim_order(session: Session) -> None:
    """Finds out which end of the chain gets the first global brightness."""
    survey = session.survey
    bench = session.bench
    verdicts = session.verdicts
    count = survey.settings.count
    stated = survey.settings.trims_reversed
    trims = session.job.chain.settings.global_brightness
    chips = [chip for chip in range(count) if survey.outputs_with_leds(chip)]
    if "short" not in bench.driver.detects or len(chips) < 2:
        verdicts.note("trim_order", UNTESTED, "It needs mode commands, and LEDs on two chips.")
        return
    if len(set(trims)) == 1 and not session.job.thorough:
        verdicts.note("trim_order", UNTESTED, NOT_ASKED)
        return
    near = chips[0]
    far = chips[-1]
    high = max(min(bench.start().settings.global_brightness), VISIBLE_TRIM)
    question = Question(
        "brighter_chip",
        "The LEDs of two chips are lit. Which chip's LEDs are much brighter?",
        (
            Choice("nearer", "The one nearer to the Pi"),
            Choice("farther", "The one farther along the chain"),
            Choice(SAME, "They are alike"),
            Choice(NONE, "I do not see two chips lit"),
        ),
    )

    def predict(is_reversed: bool, chip: int) -> str:
        reached = chip if is_reversed == stated else count - 1 - chip
        return {near: "nearer", far: "farther"}.get(reached, SAME)

    def observe(chip: int) -> str | None:
        bench.start(global_brightness=tuple(high if at == chip else 0 for at in range(count)))
        bench.light([*survey.outputs_with_leds(near), *survey.outputs_with_leds(far)])
        return session.interview.ask(question)

    is_reversed = decide([stated, not stated], [near, far], predict, observe)
    bench.start()
    if is_reversed is Undecided.CONTRADICTED:
        verdicts.note("trim_order", FAILED, "The trims reach the chips in neither order.")
    elif isinstance(is_reversed, Undecided):
        verdicts.note("trim_order", UNTESTED, "No two chips were compared.")
    else:
        verdicts.note("brightness", CONFIRMED)
        verdicts.settle("trim_order", "trims_reversed", stated, is_reversed)


def check_open_bit(session: Session) -> None:
    """Has the owner take an LED out to see it read as open, if no output was open so far."""
    survey = session.survey
    verdicts = session.verdicts
    if verdicts.result("open") != UNTESTED or not (session.job.thorough and survey.seen_lit):
        return
    output = survey.seen_lit[0]
    lift = task("lift", f"Take the LED on {survey.output_name(output)} out.", output)

    def is_the_only_open() -> bool:
        scan = _scan(session)
        return scan.open_when_lit == {output} and not scan.open_when_dark

    noticed = session.interview.have_done(lift, is_the_only_open)
    if noticed is None:
        verdicts.note("open", UNTESTED, SKIPPED)
        return
    session.interview.ask(task("put_back", "Put the LED back.", output))
    if noticed:
        verdicts.note("open", CONFIRMED)
    else:
        verdicts.note("open", FAILED, "Its output did not read as open, though the LED was out.")


def check_heat(session: Session) -> None:
    """Checks that the heat flag is clear, and that it rises when the owner heats a chip."""
    verdicts = session.verdicts
    session.bench.start()
    if _is_hot(session):
        verdicts.note("heat", FAILED, "A chip reads as too hot with every output off.")
        return
    if not session.job.thorough:
        verdicts.note("heat", UNTESTED, NOT_ASKED)
        return
    noticed = session.interview.have_done(heating(session), lambda: _is_hot(session))
    if noticed is None:
        verdicts.note("heat", UNTESTED, "It reads as cool, and no chip was heated.")
        return
    session.interview.ask(task("cool", "Let the chip cool."))
    if noticed:
        verdicts.note("heat", CONFIRMED)
    else:
        verdicts.note("heat", UNTESTED, NOT_HOT)


def check_power(session: Session) -> None:
    """Checks that a chip's register is empty after power-on, which shows a loss of power."""
    if not session.job.thorough:
        session.verdicts.note("power", UNTESTED, NOT_ASKED)
        return
    driver = session.bench.start()
    ones = b"\xff" * driver.chip_bytes * driver.settings.count
    cycle = task("power", "Turn the chips' own supply off, and on again.")
    cleared = session.interview.have_done(cycle, lambda: not any(driver.probe(ones)))
    if cleared is None:
        session.verdicts.note("power", UNTESTED, SKIPPED)
    elif cleared:
        session.verdicts.note("power", CONFIRMED)
    else:
        detail = "The register was not empty, so a very short loss of power may go unseen."
        session.verdicts.note("power", FAILED, detail)


def _scan(session: Session) -> _Scan:
    """Lights each output in turn, and collects the outputs that read as open."""
    bench = session.bench
    settings = session.survey.settings
    bench.start()
    opens: set[int] = set()
    strays: set[int] = set()
    changed = 0
    for lit in output_batches(session):
        readings = _read(session, lit)
        hits = np.sum(
            [reading.faulty for reading in readings if reading.faulty is not None], axis=0
        )
        found = set(np.flatnonzero(hits >= 2).tolist())
        opens |= found & set(lit)
        strays |= found - set(lit)
        changed += sum(reading.noisy for reading in readings)
    bench.light()
    return _Scan(opens, strays, changes_other_bits=changed > settings.spec.outputs)


def _read(session: Session, outputs: list[int]) -> list[StatusReading]:
    bench = session.bench
    bench.show(outputs, int(bench.highest_level(outputs)))
    return [bench.driver.decode(register, bench.frame) for register in bench.registers(_READINGS)]


def _is_hot(session: Session) -> bool:
    flags = [
        bool(np.any(reading.alarm)) for reading in _read(session, []) if reading.alarm is not None
    ]
    return sum(flags) > len(flags) / 2
