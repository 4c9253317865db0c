"""The checks that every chip gets, and that need eyes or a meter."""

import re
from collections.abc import Callable

from dm16x_bridge.verify.person import NONE, Question
from dm16x_bridge.verify.session import SKIPPED, UNSEEN, Session
from dm16x_bridge.verify.verdicts import CONFIRMED, CORRECTED, FAILED, UNTESTED

_TOLERANCE = 0.15
_NO_REXT = 'The file states no "rext_ohms".'
_NO_LIGHT = "No LED lit. Check the LED supply, the latch wire and, if the chip needs one, GCK."


def check_order(session: Session) -> None:
    bench, verdicts = session.bench, session.verdicts
    spec, stated = bench.settings.spec, bench.settings.mirrored
    last = spec.outputs - 1
    first_led = next((own for own in session.leds if own % 3 != 1), session.leds[0])
    bench.start()
    for output in (first_led, last - first_led):
        bench.light([output])
        text = (
            "Which LED of the first chip is lit? Give its output as the datasheet numbers it, "
            f'from {spec.output_name(0)} to {spec.output_name(last)}, or "none".'
        )
        answer = session.person.ask(Question("which", text, _output(last), str(output)))
        bench.light()
        if answer is None:
            return verdicts.note("order", UNTESTED, SKIPPED)
        if answer == NONE:
            continue
        if int(answer) not in (output, last - output):
            detail = f"{spec.output_name(output)} was sent, and {answer} lit. No setting does that."
            return verdicts.note("order", FAILED, detail)
        session.seen.append(int(answer))
        bench.learn(mirrored=stated != (int(answer) != output))
        verdicts.note("latch", CONFIRMED)
        return verdicts.settle("order", "mirrored", stated, bench.settings.mirrored)
    return verdicts.note("order", FAILED, _NO_LIGHT)


def check_current(session: Session) -> None:
    bench, verdicts = session.bench, session.verdicts
    if not (bench.settings.rext_ohms and session.seen):
        return verdicts.note("current", UNTESTED, _NO_REXT if session.seen else UNSEEN)
    bench.start()
    bench.light(session.seen[:1])
    expected = bench.drawn_ma or 0.0
    text = (
        f"If you have a meter, measure the current of the LED on {session.name(session.seen[0])}, "
        f"which should be about {expected:.1f} mA. What does it show, in mA?"
    )
    answer = session.person.ask(Question("current", text, _milliamperes, None, session.seen[0]))
    bench.light()
    if answer is None or not expected:
        return verdicts.note("current", UNTESTED, SKIPPED)
    ratio, detail = float(answer) / expected, f"It is {answer} mA, against {expected:.1f} mA."
    if abs(ratio - 1) <= _TOLERANCE:
        return verdicts.note("current", CONFIRMED, detail)
    if not (bench.settings.spec.trims_by_pwm and 0.5 <= ratio <= 2):
        return verdicts.note("current", FAILED, f"{detail} Check Rext and the LED supply.")
    # Only the DM163's reference voltage is assumed, and another one acts as another Rext does.
    verdicts.corrections["rext_ohms"] = [round(ohms / ratio) for ohms in bench.settings.rext_ohms]
    return verdicts.note("current", CORRECTED, f'{detail} The new "rext_ohms" makes up for it.')


def _output(last: int) -> Callable[[str], str | None]:
    def read(text: str) -> str | None:
        found = re.fullmatch(r"(?i)(?:i?out)? *([0-9]{1,2})", text)
        if found and int(found[1]) <= last:
            return str(int(found[1]))
        return NONE if NONE.startswith(text.lower()) else None

    return read


def _milliamperes(text: str) -> str | None:
    found = re.fullmatch(r"(?i)([0-9]{1,4}(?:[.,][0-9]+)?) *(?:ma)?", text)
    return found[1].replace(",", ".") if found else None
