"""The checks of chips that take mode commands, and keep a status bit in each word: the DM63x."""

import numpy as np

from dm16x_bridge.chips.driver import Reading
from dm16x_bridge.verify.session import SKIPPED, UNSEEN, Session
from dm16x_bridge.verify.verdicts import CONFIRMED, FAILED, UNTESTED

_READINGS = 16
_LOWEST_VISIBLE_TRIM = 7  # From which a trim of 0 is much dimmer.
NOT_HOT = "No flag rose. The chip may not have been hot enough."
_TOO_DIM = "The file's trims are too low to see a change."
_NONE_OPEN = "No output read as open, though its LED was out."
_OUTCOMES = {
    True: (CONFIRMED, ""),
    False: (FAILED, 'The chips passed over the command. Try "spi: bitbang".'),
    None: (UNTESTED, "What came back does not tell."),
}


def check_commands(session: Session) -> None:
    """Until global brightness is known to arrive, the PWM makes up for the highest one."""
    bench, verdicts = session.bench, session.verdicts
    driver, spec = bench.start(), bench.settings.spec
    found = driver.try_commands() if bench.settings.readback else {}
    for key, arrives in found.items():
        verdicts.note(key, *_OUTCOMES[arrives])
    if "short" not in driver.detects:
        verdicts.note("brightness", UNTESTED, "This SPI controller cannot send them.")
    if not found.get("brightness"):
        lowest, highest = min(bench.settings.global_brightness), spec.max_global_brightness or 0
        bench.most_duty = (lowest + 1) / (highest + 1)


def check_trim_order(session: Session) -> None:
    bench, verdicts = session.bench, session.verdicts
    trims, stated = bench.settings.global_brightness, bench.settings.trims_reversed
    if "short" not in bench.driver.detects or len(trims) == 1:
        return verdicts.note("trim_order", UNTESTED, "It needs mode commands and two chips.")
    if not session.seen or trims[0] < _LOWEST_VISIBLE_TRIM:
        return verdicts.note("trim_order", UNTESTED, _TOO_DIM if session.seen else UNSEEN)
    orders = (stated, not stated)
    trials = [{"global_brightness": (0, *trims[1:]), "trims_reversed": own} for own in orders]
    found = session.which_dims(session.seen[0], trials)
    if isinstance(found, str):
        return verdicts.note("trim_order", UNTESTED, found)
    verdicts.note("brightness", CONFIRMED)
    return verdicts.settle("trim_order", "trims_reversed", stated, orders[found])


def check_status(session: Session) -> None:
    """Lights each output of the first chip alone. An open one has to show in its own word."""
    bench, verdicts = session.bench, session.verdicts
    bench.start()
    outputs = range(bench.settings.spec.outputs)
    readings = {output: _read(session, output) for output in outputs}
    changed = sum(own.noisy for some in readings.values() for own in some) > _READINGS
    if changed:
        verdicts.note("status", FAILED, "Other bits change too, so dim faults will show late.")
    else:
        verdicts.note("status", CONFIRMED)
    opens = {output: _opens(some) for output, some in readings.items()}
    if not any(opens.values()):
        output = session.leds[0]
        if not session.has_done("lift", f"Take the LED on {session.name(output)} out.", output):
            return verdicts.note("open", UNTESTED, SKIPPED)
        opens = {own: _opens(_read(session, own)) for own in outputs}
        session.person.tell("Put the LED back.")
    wrong = {output: found for output, found in opens.items() if found not in ([], [output])}
    if wrong or not any(opens.values()):
        detail = f"Lit outputs and those that read as open: {wrong}." if wrong else _NONE_OPEN
        return verdicts.note("open", FAILED, detail)
    return verdicts.note("open", CONFIRMED)


def check_heat(session: Session) -> None:
    bench, verdicts = session.bench, session.verdicts
    if _is_hot(session):
        return verdicts.note("heat", FAILED, "A chip reads as too hot with every output off.")
    if not session.has_done("heat", heat_request(session)):
        return verdicts.note("heat", UNTESTED, "It reads as cool, and no chip was heated.")
    bench.start()
    hot = _is_hot(session)
    session.person.tell("Let the chip cool.")
    return verdicts.note("heat", *((CONFIRMED, "") if hot else (UNTESTED, NOT_HOT)))


def check_power(session: Session) -> None:
    bench, verdicts = session.bench, session.verdicts
    driver = bench.start()
    if not session.has_done("power", "Turn the chips' own supply off, and on again."):
        return verdicts.note("power", UNTESTED, SKIPPED)
    cleared = not any(driver.probe(bytes(driver.chip_bytes * bench.settings.count)))
    detail = "The register was not empty, so a very short loss of power may go unseen."
    return verdicts.note("power", *((CONFIRMED, "") if cleared else (FAILED, detail)))


def heat_request(session: Session) -> str:
    celsius = session.bench.settings.spec.thermal_alarm_c
    return f"If you have a hot-air tool, hold the first chip just above {celsius} °C."


def _read(session: Session, output: int | None) -> list[Reading]:
    bench = session.bench
    bench.light([] if output is None else [output])
    readings = [bench.driver.decode(own, bench.frame) for own in bench.registers(_READINGS)]
    bench.light()
    return readings


def _opens(readings: list[Reading]) -> list[int]:
    hits = np.sum([own.faulty for own in readings if own.faulty is not None], axis=0)
    return [int(output) for output in np.flatnonzero(hits >= 2)]


def _is_hot(session: Session) -> bool:
    flags = [bool(np.any(own.alarm)) for own in _read(session, None) if own.alarm is not None]
    return sum(flags) > len(flags) / 2
