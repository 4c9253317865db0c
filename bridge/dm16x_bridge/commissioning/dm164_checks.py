"""Searches for the fields of the DM164's two registers, and assumes nothing of where they are.

A field that was not found is written as unknown. One that the file states stays as it is,
unless the chips contradict it.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.commissioning.bench import Bits
from dm16x_bridge.commissioning.interview import Undecided, decide
from dm16x_bridge.commissioning.questions import SAME, Choice, Question, task
from dm16x_bridge.commissioning.readback_checks import (
    NO_LEDS,
    NOT_HOT,
    VISIBLE_TRIM,
    heating,
    output_batches,
)
from dm16x_bridge.commissioning.session import CheckError, Session
from dm16x_bridge.commissioning.verdicts import (
    CONFIRMED,
    CORRECTED,
    FAILED,
    NOT_ASKED,
    SKIPPED,
    UNTESTED,
)
from dm16x_bridge.config.layout import field_as_value
from dm16x_bridge.hardware.chips.driver import unpack
from dm16x_bridge.hardware.chips.settings import Dm164Layout, Fields, bits_of
from dm16x_bridge.health.wires import ALARM_LOW

_OUTPUTS = 24
_TRIM_BITS = 192
_FLAGS_WHEN_COOL = {"t130": 0, "t170": 0, "shutdown": 1}
_VERDICT_OF = {"t130": "heat"}
# Far apart and of all three colours, so that a few trials already try each part of a pattern.
_DOT_TRIALS = [(1 + 7 * turn) % _OUTPUTS for turn in range(_OUTPUTS)]
_DOT_AGREEMENTS = 4
_SUPPLY_OFF = (
    "Disconnect the LEDs' supply, or unplug all LEDs of one chip. Leave the chips' own supply on. "
    "Each output then reads as open, which shows where the chip reports it."
)
_ORDER_MATTERS_LATER = "Check it before you give the outputs different currents."
_UNKNOWN_MEANS = {
    "open": "The bridge will not watch this chain for open LEDs, as their status bits are unknown.",
    "t130": "The bridge will not report this chain's heat until a thorough check finds the flag.",
    "dot_correction": "The bridge will set the currents by PWM, as the trims' places are unknown.",
}


def find_echo(session: Session) -> None:
    """Finds where the trims lie in D&G, and where the status echoes the dot correction.

    It sends eight patterns. In pattern n, each bit of D&G holds binary digit n of its position. So
    each echoing status bit spells out the position that it comes from.
    """
    survey = session.survey
    verdicts = session.verdicts
    session.interview.tell("Searching for the layout of the chips' registers.")
    session.bench.start().enable(False)
    places = np.arange(_TRIM_BITS)
    with_zeros = _status_with(session, np.zeros(_TRIM_BITS))
    with_ones = _status_with(session, np.ones(_TRIM_BITS))
    echoing = np.flatnonzero(with_ones > with_zeros)
    sources = np.zeros(len(echoing), int)
    for digit in range(8):
        sources += _status_with(session, places >> digit & 1)[echoing].astype(int) << digit
    echo_of = dict(zip(sources.tolist(), echoing.tolist(), strict=True))
    dots = _fields_in(echo_of, 7)
    colors = _fields_in(set(range(_TRIM_BITS)) - set(echo_of), 8)
    if len(dots) != _OUTPUTS or len(colors) != 3 or not _echoes_whole_fields(dots, echo_of):
        verdicts.note("echo", FAILED, f"No layout fits. D&G bit: status bit {echo_of}")
        _set_layout(session, open=None, t130=None, t170=None, shutdown=None)
        return
    # Only the owner can see which output a field is for. Until then, the file's order is kept.
    stated = survey.settings.layout
    if stated.dot_correction and sorted(stated.dot_correction) == list(dots):
        dots = stated.dot_correction
    if stated.global_brightness and sorted(stated.global_brightness) == list(colors):
        colors = stated.global_brightness
    echo = tuple(echo_of[lowest] for lowest in dots)
    _set_layout(session, dot_correction=dots, global_brightness=colors, echo=echo)
    survey.proved_fields.add("echo")
    survey.trims_arrive = True
    verdicts.note("echo", CONFIRMED if sorted(echo) == sorted(stated.echo) else CORRECTED)
    _forget_unproved_status_fields(session, with_zeros, set(echoing.tolist()))
    always_set = np.flatnonzero(with_zeros & with_ones).tolist()
    if len(always_set) == 1:
        _record_field(session, "shutdown", always_set[0])
    else:
        verdicts.note("shutdown", UNTESTED, f"{len(always_set)} bits are always set, and not one.")


def find_leds(session: Session) -> None:
    """Lights each output alone. If any status bit rises, wherever it lies, there is no LED."""
    survey = session.survey
    session.interview.tell("Looking for the outputs that have an LED.")
    survey.leds = set(range(survey.settings.outputs)) - _scan_for_open_bits(session)
    if not survey.leds:
        raise CheckError("open", NO_LEDS)


def check_dot_order(session: Session) -> None:
    """Finds which output each dot correction reaches."""
    fields = sorted(session.survey.settings.layout.dot_correction or ())
    chip = session.survey.fullest_chip()
    lit = session.survey.outputs_with_leds(chip)
    _check_trim_order(session, "dot_correction", _likely_orders(fields), lit)


def check_color_order(session: Session) -> None:
    """Finds which colour each global brightness reaches."""
    fields = session.survey.settings.layout.global_brightness or ()
    chip = session.survey.fullest_chip()
    one_of_each = {output % 3: output for output in session.survey.outputs_with_leds(chip)[::-1]}
    orders = list(permutations(fields))
    _check_trim_order(session, "global_brightness", orders, list(one_of_each.values()))


def find_open_bits(session: Session) -> None:
    """Finds each output's open bit by seeing it rise. None is guessed from the others."""
    survey = session.survey
    verdicts = session.verdicts
    stated = survey.settings.layout.open
    if stated and any(stated[pin] != bit for pin, bit in survey.open_bits.items()):
        stated = None
        _set_layout(session, open=None)

    def has_seen_all() -> bool:
        _scan_for_open_bits(session)
        return len(survey.open_bits) == _OUTPUTS

    noticed: bool | None = len(survey.open_bits) == _OUTPUTS
    if not noticed and stated and not session.job.thorough:
        verdicts.note("open", UNTESTED, NOT_ASKED)
        return
    if not noticed:
        noticed = session.interview.have_done(task("supply_off", _SUPPLY_OFF), has_seen_all)
        if noticed is not None:
            _check_alarm_pin(session, is_some_open=noticed)
            session.interview.ask(task("supply_on", "Connect the LEDs and their supply again."))
    if noticed is None:
        verdicts.note("open", UNTESTED, SKIPPED)
    elif noticed and len(set(survey.open_bits.values())) == _OUTPUTS:
        _record_field(session, "open", tuple(survey.open_bits[pin] for pin in range(_OUTPUTS)))
    else:
        verdicts.note("open", FAILED, f"Not each output has a separate bit: {survey.open_bits}")


def check_alarm(session: Session) -> None:
    """Checks the ALARM pin, unless `find_open_bits` has done so."""
    survey = session.survey
    verdicts = session.verdicts
    if not survey.settings.has_alarm:
        verdicts.note("alarm", UNTESTED, 'The file has no pin "alarm".')
    elif verdicts.result("alarm") == UNTESTED:
        all_have_leds = survey.leds is None or len(survey.leds) == survey.settings.outputs
        _check_alarm_pin(session, is_some_open=not all_have_leds)


def find_heat_flag(session: Session) -> None:
    """Has the owner heat a chip, and sees which status bit rises."""
    bench = session.bench
    verdicts = session.verdicts
    if not session.job.thorough:
        verdicts.note("heat", UNTESTED, NOT_ASKED)
        return
    bench.start()
    cool = bench.status()[0]
    risen: list[int] = []

    def has_risen() -> bool:
        risen[:] = np.flatnonzero(bench.status()[0] > cool).tolist()
        return bool(risen)

    if session.interview.have_done(heating(session), has_risen) is None:
        verdicts.note("heat", UNTESTED, SKIPPED)
        return
    session.interview.ask(task("cool", "Let the chip cool."))
    if len(risen) == 1:
        _record_field(session, "t130", risen[0])
    else:
        verdicts.note("heat", UNTESTED, f"Bits {risen} rose." if risen else NOT_HOT)


def conclude(session: Session) -> None:
    """Turns what is known of the layout into corrections, and notes what stays unknown."""
    survey = session.survey
    stated = session.job.chain.settings
    is_trimmed = min(stated.dot_correction) < 127 or min(stated.global_brightness) < 255
    for name in ("dot_correction", "global_brightness"):
        is_guess = name not in survey.proved_fields and not _is_as_stated(session, name)
        if "echo" in survey.proved_fields:
            goes_astray = len(set(getattr(stated, name))) > 1  # Equal trims suit any order.
        else:
            goes_astray = is_trimmed
        if is_guess and goes_astray:
            _set_layout(session, **{name: None})
    layout = survey.settings.layout
    entry = dict(session.job.entry.get("layout") or {})
    for name, place in vars(layout).items():
        is_newly_proved = name in survey.proved_fields and name not in entry
        if place != getattr(stated.layout, name) or is_newly_proved:
            entry[name] = field_as_value(place)
            session.verdicts.corrections["layout"] = entry
    if is_trimmed and not layout.places_trims:
        survey.notes.append(_UNKNOWN_MEANS["dot_correction"])
    if stated.readback:
        for name in ("open", "t130"):
            if getattr(layout, name) is None:
                survey.notes.append(_UNKNOWN_MEANS[name])


def _check_trim_order(session: Session, name: str, orders: list[Fields], lit: list[int]) -> None:
    """Raises one trim at a time, with the others at 0, and asks which LED that makes bright."""
    survey = session.survey
    bench = session.bench
    verdicts = session.verdicts
    stated_trims = getattr(session.job.chain.settings, name)
    if "echo" not in survey.proved_fields:
        verdicts.note(name, UNTESTED, "It needs the echo.")
        return
    if len(set(stated_trims)) == 1 and not session.job.thorough:
        verdicts.note(name, UNTESTED, f"{NOT_ASKED} {_ORDER_MATTERS_LATER}")
        return
    layout = survey.settings.layout
    assumed: Fields = getattr(layout, name)
    is_dots = name == "dot_correction"
    high = max(min(getattr(bench.start().settings, name)), VISIBLE_TRIM)
    question = Question(
        "brightest",
        f"Some LEDs on {survey.chip_name(lit[0] // _OUTPUTS)} are lit, most of them faintly. "
        "Which output has an LED that is much brighter than the rest?",
        session.output_choices(Choice(SAME, "None stands out")),
    )

    def predict(order: Fields, trial: int) -> str:
        reached = order.index(assumed[trial])
        bright = [output % _OUTPUTS for output in lit if output % len(order) == reached]
        return str(bright[0]) if bright else SAME

    def observe(trial: int) -> str | None:
        trims = tuple(high if field == trial else 0 for field in range(len(assumed)))
        if is_dots:
            trims *= survey.settings.count
        bench.start(**{name: trims})
        bench.light(lit)
        return session.interview.ask(question)

    candidates = list(dict.fromkeys([assumed, *orders]))
    order: Fields | Undecided = Undecided.TOO_FEW_LEDS
    if len(lit) > 1:  # One LED has nothing to be compared with.
        trials = _DOT_TRIALS if is_dots else range(3)
        agreements = _DOT_AGREEMENTS if is_dots else 2
        order = decide(candidates, trials, predict, observe, agreements=agreements)
    bench.light()
    if order is Undecided.CONTRADICTED:
        verdicts.note(name, FAILED, "The trims follow no order that set-up knows.")
        _set_layout(session, **{name: None})
        survey.trims_arrive = False
        survey.proved_fields.discard("echo")
    elif isinstance(order, Undecided):
        reason = SKIPPED if order is Undecided.SKIPPED else "Too few outputs have an LED."
        verdicts.note(name, UNTESTED, f"{reason} {_ORDER_MATTERS_LATER}")
    else:
        if is_dots:
            echo_of = dict(zip(assumed, layout.echo, strict=True))
            _set_layout(session, echo=tuple(echo_of[lowest] for lowest in order))
        _record_field(session, name, order)


def _likely_orders(fields: list[int]) -> list[Fields]:
    """Lists the ways to number 24 fields by pixel or by colour, from either end, in any colours."""
    orders = []
    for colors in permutations(range(3)) if fields else ():
        for pixels in (range(8), range(7, -1, -1)):
            orders.append(tuple(fields[3 * pixel + color] for pixel in pixels for color in colors))
            orders.append(tuple(fields[pixel + 8 * color] for pixel in pixels for color in colors))
    return orders


def _scan_for_open_bits(session: Session) -> set[int]:
    """Returns the outputs that are open now, and notes the status bit of each."""
    survey = session.survey
    bench = session.bench
    driver = bench.start()
    chips = survey.settings.count
    dark = bench.status()
    opens = set()
    for lit in output_batches(session):
        # Spare bits may come back as they were sent. These two levels have no bit in common.
        level = 1 << max(int(bench.highest_level(lit)).bit_length() - 1, 0)
        risen = np.zeros_like(dark, bool)
        for word in (level, level - 1):
            bench.show(lit, word)
            risen |= bench.status() > (dark | unpack(driver.encode(bench.frame), chips))
        for output in lit:
            bits = np.flatnonzero(risen[output // _OUTPUTS])
            if len(bits):
                opens.add(output)
            if len(bits) == 1:
                survey.open_bits[output % _OUTPUTS] = int(bits[0])
    bench.light()
    return opens


def _check_alarm_pin(session: Session, *, is_some_open: bool) -> None:
    """Checks that ALARM is high in the dark, and goes low when an open output is lit."""
    bench = session.bench
    verdicts = session.verdicts
    if not session.survey.settings.has_alarm:
        return
    driver = bench.start()
    if driver.alarm_raised():
        verdicts.note("alarm", FAILED, ALARM_LOW)
        return
    raised = False
    for lit in output_batches(session):
        bench.show(lit, int(bench.highest_level(lit)))
        raised |= driver.alarm_raised()
    bench.light()
    if raised:
        verdicts.note("alarm", CONFIRMED)
    elif is_some_open:
        verdicts.note("alarm", FAILED, "It stays high on an open output. Check the alarm wire.")
    else:
        verdicts.note("alarm", UNTESTED, "It needs an output with no LED.")


def _forget_unproved_status_fields(session: Session, cool: Bits, echo_bits: set[int]) -> None:
    """Forgets each status field that is only a default, or that a dark, cool chip contradicts."""
    layout = session.survey.settings.layout
    for name, normal in {"open": 0, **_FLAGS_WHEN_COOL}.items():
        bits = _status_bits(getattr(layout, name))
        fits = all(cool[bit] == normal and bit not in echo_bits for bit in bits)
        if not (fits and _is_as_stated(session, name)):
            _set_layout(session, **{name: None})


def _record_field(session: Session, name: str, place: Fields | int) -> None:
    """Records where a field was seen, and forgets any other that the file puts on those bits."""
    layout = session.survey.settings.layout
    if name == "open" or name in _FLAGS_WHEN_COOL:
        for other in ("open", *_FLAGS_WHEN_COOL):
            if set(_status_bits(getattr(layout, other))) & set(_status_bits(place)):
                _set_layout(session, **{other: None})
    _set_layout(session, **{name: place})
    session.survey.proved_fields.add(name)
    agrees = place == getattr(session.job.chain.settings.layout, name)
    session.verdicts.note(_VERDICT_OF.get(name, name), CONFIRMED if agrees else CORRECTED)


def _is_as_stated(session: Session, name: str) -> bool:
    """Whether the file itself gives this field, and the checks have left it there."""
    found: Dm164Layout = session.survey.settings.layout
    unchanged = getattr(found, name) == getattr(session.job.chain.settings.layout, name)
    return unchanged and name in (session.job.entry.get("layout") or {})


def _set_layout(session: Session, **fields: Any) -> None:
    session.survey.learn(layout=replace(session.survey.settings.layout, **fields))


def _status_bits(place: Fields | int | None) -> list[int]:
    return [place] if isinstance(place, int) else bits_of(place, 1)


def _status_with(session: Session, trim_bits: NDArray[Any]) -> Bits:
    """Loads these bits as every chip's D&G, and returns the first chip's status."""
    one_chip = np.packbits(np.asarray(trim_bits, np.uint8)[::-1]).tobytes()
    session.bench.driver.probe_trims(one_chip * session.survey.settings.count)
    return np.asarray(session.bench.status()[0])


def _fields_in(bits: Collection[int], width: int) -> Fields:
    """Cuts bits into fields of one width. The result is empty if a field would have a gap."""
    rising = sorted(bits)
    fields = tuple(rising[::width])
    return fields if bits_of(fields, width) == rising else ()


def _echoes_whole_fields(dots: Fields, echo_of: dict[int, int]) -> bool:
    """Whether the seven bits of each dot correction come back side by side, and in order."""
    echo = tuple(echo_of[lowest] for lowest in dots)
    return [echo_of[bit] for bit in bits_of(dots, 7)] == bits_of(echo, 7)
