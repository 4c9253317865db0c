"""The checks that need readback and no light: the wires, the count and the data clock."""

import random

from dm16x_bridge.config.model import BITBANG
from dm16x_bridge.health import wires
from dm16x_bridge.verify.session import Session
from dm16x_bridge.verify.verdicts import CONFIRMED, CORRECTED, FAILED, UNTESTED

_SPEEDS_MHZ = (1, 2, 4, 6, 8, 12, 16, 20, 25, 30)
_PROBES, _PROBE_BYTES = 20, 256


def check_wires(session: Session) -> bool:
    """Whether frames arrive, so that the other checks can go on."""
    bench, verdicts = session.bench, session.verdicts
    stated = bench.settings.count
    found = wires.examine(bench.open())
    if found.chips_found and found.chips_found != stated:
        bench.learn(count=found.chips_found)
        found = wires.examine(bench.open())
    if found.chips_found:
        verdicts.settle("link", "count", stated, found.chips_found)
    if found.problem:
        verdicts.note("latch" if found.is_latch else "link", FAILED, found.problem)
    elif bench.driver.detects:
        verdicts.note("latch", CONFIRMED)
    return not found.problem


def check_speed(session: Session) -> None:
    """Nothing is latched meanwhile, so bits that go wrong cannot light."""
    bench, verdicts = session.bench, session.verdicts
    wiring, spec = bench.stated.wiring, bench.settings.spec
    if wiring.spi == BITBANG:
        return verdicts.note("speed", UNTESTED, "A bit-banged bus has no speed to choose.")
    limit_hz = (spec.max_clocks_at_3v3 or spec.max_clocks).data_hz
    if bench.settings.matrix:  # Its scan latches all the time.
        limit_hz = 0
    others = [mhz * 10**6 for mhz in _SPEEDS_MHZ if mhz * 10**6 <= max(limit_hz, wiring.speed_hz)]
    clean = []
    for speed_hz in sorted({bench.speed_hz, wiring.speed_hz, *others}):
        if not _is_clean(session, speed_hz):
            break
        clean.append(speed_hz)
    bench.open()
    if not clean:
        return verdicts.note("speed", FAILED, f"Bits go wrong even at {_mhz(bench.speed_hz)}.")
    detail = f"The fastest clean clock is {_mhz(clean[-1])}."
    if wiring.speed_hz in clean:
        return verdicts.note("speed", CONFIRMED, detail)
    verdicts.corrections["speed_hz"] = _mhz(clean[-2:][0])
    return verdicts.note("speed", CORRECTED, f'{detail} The new "speed_hz" leaves a margin.')


def _is_clean(session: Session, speed_hz: int) -> bool:
    driver, chance = session.bench.open(speed_hz), random.Random(speed_hz)
    padding = bytes(driver.chip_bytes * driver.settings.count)
    patterns = (chance.randbytes(_PROBE_BYTES) for _ in range(_PROBES))
    return all(driver.probe(pattern + padding).endswith(pattern) for pattern in patterns)


def _mhz(hz: int) -> str:
    return f"{hz / 1e6:g} MHz"
