"""Searches for the fields of the DM164's two registers, and assumes nothing of where they are."""

from dataclasses import replace
from typing import Any

import numpy as np

from dm16x_bridge.chips.settings import Dm164Layout, Series
from dm16x_bridge.config.schema import UNKNOWN
from dm16x_bridge.health.wires import ALARM_LOW
from dm16x_bridge.verify.commands import NOT_HOT, heat_request
from dm16x_bridge.verify.fields import backwards, fit, through
from dm16x_bridge.verify.session import SKIPPED, UNSEEN, Session
from dm16x_bridge.verify.verdicts import CONFIRMED, CORRECTED, FAILED, UNTESTED
from dm16x_bridge.verify.workbench import Bits

_OUTPUTS, _TRIM_BITS, _STATUS_BITS = 24, 192, 384
_VERDICT_OF = {"t130": "heat"}
_MOST_LIFTS = 3


class LayoutSearch:
    def __init__(self, session: Session) -> None:
        self._session, self._bench, self._verdicts = session, session.bench, session.verdicts
        self._stated = session.bench.settings.layout
        self._found: dict[str, Series | int] = {}
        self._has_echo = False

    def find_echo(self) -> None:
        """Every output is off meanwhile. Each pattern gives one binary digit of a bit's place."""
        bench, places = self._bench, np.arange(_TRIM_BITS)
        bench.start().enable(False)
        zeros, ones = self._status_with(places < 0), self._status_with(places >= 0)
        echoing = np.flatnonzero(ones > zeros)
        source = sum(
            self._status_with(places >> digit & 1)[echoing].astype(int) << digit
            for digit in range(8)
        )
        echo_of = dict(zip(np.ravel(source).tolist(), echoing.tolist(), strict=False))
        rows = _trim_rows(echo_of)
        if rows is None:
            self._verdicts.note("echo", FAILED, f"No layout fits. D&G bit: status bit {echo_of}")
            return self.without_layout()
        dots, echo, colors = rows
        # Which end is output 0 takes eyes. Until then, each row runs the way that the file has it.
        if self._stated.dot_correction.step < 0:
            dots, echo = backwards(dots, _OUTPUTS), backwards(echo, _OUTPUTS)
        if self._stated.global_brightness.step < 0:
            colors = backwards(colors, 3)
        self._has_echo = True
        self._learn(dot_correction=dots, echo=echo, global_brightness=colors)
        steady = np.flatnonzero(zeros & ones).tolist()
        if len(steady) == 1:
            self._settle("shutdown", steady[0])
        else:
            self._verdicts.note("shutdown", UNTESTED, f"These bits are always set: {steady}.")
        return None

    def without_layout(self) -> None:
        """All ones and all zeros are the only trims that mean the same in every layout."""
        settings = self._bench.settings
        if (settings.dot_correction[0], settings.global_brightness[0]) != (127, 255):
            self._bench.learn(dot_correction=(0,), global_brightness=(0,))

    def find_directions(self) -> None:
        session, settings = self._session, self._bench.settings
        for name, fields in (("dot_correction", _OUTPUTS), ("global_brightness", 3)):
            trims, output = getattr(settings, name), next(iter(session.seen), 1)
            if not (session.seen and self._has_echo and trims[0] >= 7):
                why = (
                    "It needs the echo, and trims that are not near 0." if session.seen else UNSEEN
                )
                self._verdicts.note(name, UNTESTED, why)
                continue
            if fields == 3 and output % 3 == 1:
                self._verdicts.note(name, UNTESTED, "It needs an LED on a red or a blue output.")
                continue
            layout = self._bench.settings.layout
            turned: dict[str, Any] = {name: backwards(getattr(layout, name), fields)}
            if fields == _OUTPUTS:
                turned["echo"] = backwards(layout.echo, fields)
            layouts = [layout, replace(layout, **turned)]
            lowered = tuple(own * (at != output % fields) for at, own in enumerate(trims))
            found = session.which_dims(output, [{name: lowered, "layout": own} for own in layouts])
            if isinstance(found, str):
                self._verdicts.note(name, UNTESTED, found)
                continue
            self._learn(**(turned if found else {}))
            self._settle(name, getattr(layouts[found], name))

    def find_open_bits(self) -> None:
        """Outputs with no LED do it. Where there are too few, LEDs are lifted."""
        session = self._session
        points, alarms = self._opens()
        candidates = [own for own in session.leds if own not in {*points, *alarms}]
        lifted = 0
        for output in [*candidates[:1], *candidates[:0:-1]][:_MOST_LIFTS]:
            if len(points) >= 2 or (alarms and not self._bench.settings.readback):
                break
            if not session.has_done("lift", f"Take the LED on {session.name(output)} out.", output):
                break
            lifted += 1
            points, alarms = self._opens()
        if lifted:
            session.person.tell("Put the LEDs back.")
        self._judge_alarm(set(points), alarms, lifted=bool(lifted))
        if not self._bench.settings.readback:
            return None
        if len(points) < 2 and lifted < 2:
            return self._verdicts.note("open", UNTESTED, "It needs two outputs with no LED.")
        series = through(points, _OUTPUTS) if len(points) >= 2 else None
        if series is None or not all(0 <= bit < _STATUS_BITS for bit in series.bits(24, 1)):
            return self._verdicts.note("open", FAILED, f"No layout fits. Output: bit {points}")
        return self._settle("open", series)

    def find_heat_flag(self) -> None:
        session, bench = self._session, self._bench
        bench.start()
        cool = bench.status()[0]
        if not session.has_done("heat", heat_request(session)):
            return self._verdicts.note("heat", UNTESTED, SKIPPED)
        risen = np.flatnonzero(bench.status()[0] > cool).tolist()
        session.person.tell("Let the chip cool.")
        if len(risen) == 1:
            return self._settle("t130", risen[0])
        return self._verdicts.note("heat", UNTESTED, f"Bits {risen} rose." if risen else NOT_HOT)

    def conclude(self) -> None:
        """Once one field is elsewhere, the guesses for the rest are worthless."""
        found, stated = self._bench.settings.layout, self._stated
        if self._has_echo:
            self._verdicts.note("echo", CONFIRMED if found.echo == stated.echo else CORRECTED)
        if found == stated:
            return
        guesses = Dm164Layout()
        entry: dict[str, object] = {}
        for name, value in vars(found).items():
            is_guess = name not in self._found and value == getattr(guesses, name)
            if name in ("open", "t130", "t170", "shutdown") and (value is None or is_guess):
                entry[name] = UNKNOWN
            else:
                entry[name] = value._asdict() if isinstance(value, Series) else value
        self._verdicts.corrections["layout"] = entry

    def _status_with(self, trim_bits: Bits | Any) -> Bits:
        one_chip = np.packbits(np.asarray(trim_bits, np.uint8)[::-1]).tobytes()
        self._bench.driver.probe_trims(one_chip * self._bench.settings.count)
        return np.asarray(self._bench.status()[0])

    def _opens(self) -> tuple[dict[int, int], set[int]]:
        """The status bit of each output that is open on some chip, and those that raise ALARM."""
        bench, alarms = self._bench, set()
        points: dict[int, int] = {}
        driver, settings = bench.start(), bench.settings
        dark = bench.status() if settings.readback else None
        for output in range(_OUTPUTS):
            bench.light(range(output, settings.outputs, _OUTPUTS))
            if dark is not None:
                risen = np.flatnonzero((bench.status() > dark).any(axis=0))
                points |= {output: int(risen[0])} if len(risen) == 1 else {}
            if settings.has_alarm and driver.alarm_raised():
                alarms.add(output)
        bench.light()
        return points, alarms

    def _judge_alarm(self, by_status: set[int], by_alarm: set[int], *, lifted: bool) -> None:
        bench, note = self._bench, self._verdicts.note
        if not bench.settings.has_alarm:
            note("alarm", UNTESTED, 'The file has no pin "alarm".')
        elif bench.driver.alarm_raised():
            note("alarm", FAILED, ALARM_LOW)
        elif by_status - by_alarm or (lifted and not by_alarm):
            note("alarm", FAILED, "It stays high on an open output. Check the alarm wire.")
        elif by_alarm:
            note("alarm", CONFIRMED)
        else:
            note("alarm", UNTESTED, "It needs an output with no LED.")

    def _learn(self, **fields: Any) -> None:
        self._bench.learn(layout=replace(self._bench.settings.layout, **fields))

    def _settle(self, name: str, value: Series | int) -> None:
        self._found[name] = value
        self._learn(**{name: value})
        agrees = value == getattr(self._stated, name)
        self._verdicts.note(_VERDICT_OF.get(name, name), CONFIRMED if agrees else CORRECTED)


def _trim_rows(echo_of: dict[int, int]) -> tuple[Series, Series, Series] | None:
    """Dot correction, its echo, and global brightness, which is what has no echo."""
    dots = fit(echo_of, _OUTPUTS, 7)
    colors = fit(set(range(_TRIM_BITS)) - set(echo_of), 3, 8)
    if not (dots and colors):
        return None
    echo = through({n: echo_of[bit] for n, bit in enumerate(dots.bits(_OUTPUTS, 1))}, _OUTPUTS)
    wanted = [echo_of[bit] for bit in dots.bits(_OUTPUTS, 7)]
    return (dots, echo, colors) if echo and echo.bits(_OUTPUTS, 7) == wanted else None
