"""Checks the wires, the type and number of chips, and the data clock. No LED lights for these."""

import random
from typing import NamedTuple

from dm16x_bridge.commissioning.session import CheckError, Session
from dm16x_bridge.commissioning.verdicts import CONFIRMED, CORRECTED, UNTESTED
from dm16x_bridge.config.model import BITBANG
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.hardware.chips.spec import ChipSpec
from dm16x_bridge.health import wires

MOST_CHIPS = 128  # In a chain whose count is not stated.
_PROBE_COUNT = (MOST_CHIPS - 16) // 2  # The probe finds twice the stated count, and 16 more.
_SPEEDS_MHZ = (1, 2, 4, 6, 8, 12, 16, 20, 25, 30)
_PROBES = 20
_PROBE_BYTES = 256
_NO_STATUS = "This chip does not answer a latch pulse, so a lost one cannot be seen."
_TYPE_UNSURE = "Readback fits more than one type of chip, and no LED was seen to tell them apart."


class _Fit(NamedTuple):
    """Names a type of chip, and how many of it would give the chain's measured length."""

    spec: ChipSpec
    chips: int


def check_link(session: Session) -> None:
    """Checks the wires, and finds the type and the number of the chips."""
    survey = session.survey
    verdicts = session.verdicts
    stated = session.job.chain.settings
    session.interview.tell("Checking the wires, and counting the chips.")
    same_wiring = [
        chip.spec for chip in CHIPS.values() if chip.spec.terminals == stated.spec.terminals
    ]
    same_wiring.sort(key=lambda spec: spec != stated.spec)  # The stated type comes first.
    diagnoses = [(spec, _examine_as(session, spec)) for spec in same_wiring]
    fitting = [_Fit(spec, found.chips_found or 0) for spec, found in diagnoses if not found.problem]
    if not fitting:
        counted = [found for _, found in diagnoses if found.chips_found]
        worst = counted[0] if counted else diagnoses[0][1]
        raise CheckError("latch" if worst.is_latch else "link", str(worst.problem))
    if len(same_wiring) > 1:
        fitting = _types_that_answer(session, fitting)
    spec, count = fitting[0]
    survey.learn(spec=spec, count=count)
    survey.reset_unproved = any(found.reset_unproved for _, found in diagnoses)
    survey.chip_is_unsure = len(fitting) > 1
    if survey.chip_is_unsure:
        verdicts.note("link", UNTESTED, _TYPE_UNSURE)
    else:
        settle_chips(session)
    if spec.detects:
        verdicts.note("latch", CONFIRMED)
    else:
        verdicts.note("latch", UNTESTED, _NO_STATUS)


def settle_chips(session: Session) -> None:
    """Gives the verdict on the type and number of chips, once both are certain."""
    found = session.survey.settings
    stated = session.job.chain.settings
    verdicts = session.verdicts
    session.survey.chip_is_unsure = False
    if found.spec != stated.spec:
        verdicts.corrections["chip"] = found.spec.name
    if found.count != stated.count:
        verdicts.corrections["count"] = found.count
    was_stated = found.count == stated.count or session.job.is_new
    result = CONFIRMED if was_stated and found.spec == stated.spec else CORRECTED
    verdicts.note("link", result, f"The chain has {found.count} × {found.spec.name.upper()}.")


def check_speed(session: Session) -> None:
    """Tries ever faster data clocks. Nothing is latched, so bits that go wrong cannot light."""
    bench = session.bench
    verdicts = session.verdicts
    wiring = session.job.chain.wiring
    settings = session.survey.settings
    if wiring.spi == BITBANG:
        verdicts.note("speed", UNTESTED, "A bit-banged bus has no speed to choose.")
        return
    limit_hz = wiring.speed_hz
    if session.job.thorough:
        rated = settings.spec.max_clocks_at_3v3 or settings.spec.max_clocks
        limit_hz = max(limit_hz, rated.data_hz)
    speeds = {bench.speed_hz, wiring.speed_hz}
    if not settings.matrix:  # Its scan latches all the time.
        speeds.update(mhz * 10**6 for mhz in _SPEEDS_MHZ if mhz * 10**6 <= limit_hz)
    clean = []
    for speed_hz in sorted(speeds):
        if not _is_clean(session, speed_hz):
            break
        clean.append(speed_hz)
    bench.close()
    if not clean:
        problem = f"Bits go wrong even at {_mhz(bench.speed_hz)}. Shorten the wires."
        raise CheckError("speed", problem)
    detail = f"The fastest clean clock that was tried is {_mhz(clean[-1])}."
    if wiring.speed_hz in clean:
        verdicts.note("speed", CONFIRMED, detail)
    else:
        verdicts.corrections["speed_hz"] = _mhz(clean[max(len(clean) - 2, 0)])
        verdicts.note("speed", CORRECTED, f'{detail} The new "speed_hz" leaves a margin.')


def _examine_as(session: Session, spec: ChipSpec) -> wires.Diagnosis:
    """Counts the chips as if they were of this type, and checks the wires with that count."""
    stated = session.job.chain.settings
    count = stated.count if stated.matrix else max(stated.count, _PROBE_COUNT)
    found = wires.examine(session.bench.open(spec=spec, count=count))
    if found.chips_found and found.chips_found != count:
        found = wires.examine(session.bench.open(spec=spec, count=found.chips_found))
    return found


def _types_that_answer(session: Session, fitting: list[_Fit]) -> list[_Fit]:
    """Keeps the types that answer as they should. Four DM633s are as long as three DM634s."""
    bench = session.bench
    answering = []
    for spec, count in fitting:
        bench.start(spec=spec, count=count)
        if bench.status()[:, :: spec.pwm_bits].all():  # A dark output's lowest bit is 1.
            answering.append(_Fit(spec, count))
    if not answering:
        name = session.job.chain.settings.spec.name.upper()
        raise CheckError("link", f"The chips do not answer as a {name} does. Check their type.")
    if len(answering) == 1:
        return answering
    by_command = bench.driver.count_by_command()
    return [fit for fit in answering if fit.chips == by_command] or answering


def _is_clean(session: Session, speed_hz: int) -> bool:
    """Whether random bytes pass through the chain unchanged at this speed."""
    driver = session.bench.open(speed_hz)
    generator = random.Random(speed_hz)
    padding = bytes(driver.chip_bytes * driver.settings.count)
    patterns = (generator.randbytes(_PROBE_BYTES) for _ in range(_PROBES))
    return all(driver.probe(pattern + padding).endswith(pattern) for pattern in patterns)


def _mhz(hz: int) -> str:
    return f"{hz / 1e6:g} MHz"
