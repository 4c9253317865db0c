"""Runs the checks that need eyes or a meter: the outputs' order, a matrix's rows, the current."""

from dm16x_bridge.commissioning.interview import Undecided, decide
from dm16x_bridge.commissioning.link_checks import settle_chips
from dm16x_bridge.commissioning.questions import (
    NO,
    NONE,
    NONE_LIT,
    SEVERAL,
    YES,
    Choice,
    Question,
    yes_or_no,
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

_CURRENT_TOLERANCE = 0.15


def check_order(session: Session) -> None:
    """Finds out whether a chip takes its highest output first, as assumed, or its lowest."""
    survey = session.survey
    bench = session.bench
    verdicts = session.verdicts
    if survey.settings.matrix:
        verdicts.note("order", UNTESTED, "On a matrix, the check of its colours stands in for it.")
        return
    stated = survey.settings.mirrored
    size = survey.settings.spec.outputs
    chip = survey.fullest_chip()
    question = Question(
        "which",
        f"One LED on {survey.chip_name(chip)} should be lit. Which output is it wired to?",
        session.output_choices(Choice(SEVERAL, "More than one is lit")),
    )
    dark_trials: list[int] = []
    lit_trials: list[int] = []

    def predict(mirrored: bool, output: int) -> str:
        reached = output if mirrored == stated else survey.opposite(output)
        return str(reached % size)

    def observe(output: int) -> str | None:
        bench.light([output])
        answer = session.interview.ask(question)
        if answer != NONE:
            lit_trials.append(output)
            return answer
        dark_trials.append(output)
        if len(dark_trials) == 2 and not lit_trials:
            _require_some_light(session)
        return answer

    bench.start()
    trials = _from_both_ends(survey.outputs_with_leds(chip))
    mirrored = decide([stated, not stated], trials, predict, observe)
    bench.light()
    if mirrored is Undecided.CONTRADICTED:
        raise _no_order_fits(session)
    if isinstance(mirrored, Undecided):
        skipped = mirrored is Undecided.SKIPPED
        verdicts.note("order", UNTESTED, SKIPPED if skipped else "Too few LEDs were seen to light.")
        return
    survey.seen_lit = lit_trials
    if mirrored != stated:
        _mirror_survey(session)
    verdicts.settle("order", "mirrored", stated, mirrored)
    if survey.chip_is_unsure:
        settle_chips(session)


def check_rows(session: Session) -> None:
    """Lights each row of a matrix alone, and then all of them."""
    settings = session.survey.settings
    bench = session.bench
    verdicts = session.verdicts
    assert settings.matrix
    rows = range(settings.matrix.rows)
    numbers = [Choice(str(row + 1), f"Row {row + 1}") for row in rows]
    question = Question(
        "row",
        "One whole row of the matrix should be lit. Which one is it?",
        (*numbers, Choice(SEVERAL, "Several, or only part of one"), NONE_LIT),
        hint="Count from the same edge each time. If the rows stand upright, count from the left.",
    )
    bench.start()
    answers: list[str] = []
    for row in rows:
        bench.light(range(row * settings.pins, (row + 1) * settings.pins))
        # The owner may count from either edge.
        either_way = {numbers[row].value, numbers[-1 - row].value} - set(answers)
        answer = session.interview.ask_to_be_sure(question, either_way)
        if answer is None:
            verdicts.note("rows", UNTESTED, SKIPPED)
            return
        answers.append(answer)
    bench.light(range(settings.outputs))
    whole = session.interview.ask_to_be_sure(yes_or_no("all_rows", "Is every row lit now?"), {YES})
    bench.light()
    if set(answers) == {NONE}:
        raise session.no_light("rows")
    _judge_rows(session, answers, whole)


def check_current(session: Session) -> None:
    """Has the owner measure one LED's current, and compares it with the datasheet's formula."""
    survey = session.survey
    bench = session.bench
    verdicts = session.verdicts
    if reason := _why_not_measured(session):
        verdicts.note("current", UNTESTED, reason)
        return
    output = survey.seen_lit[0]
    bench.start()
    bench.light([output])
    expected_ma = bench.drawn_ma or 0.0
    text = (
        f"If you have a meter, measure the current through the LED on {survey.output_name(output)}."
        " What does it show, in mA?"
    )
    ratios: list[float] = []
    while expected_ma and len(ratios) < 3 and not _is_trustworthy(ratios):
        hint = "That is not what was expected. Please measure once more." if ratios else ""
        answer = session.interview.ask(Question("current", text, hint=hint, output=output))
        if answer is None:
            break
        ratios.append(float(answer) / expected_ma)
    bench.light()
    if not _is_trustworthy(ratios):
        verdicts.note("current", UNTESTED, "No two measurements agreed." if ratios else SKIPPED)
        return
    ratio = ratios[-1]
    detail = f"It is {ratio * expected_ma:.1f} mA, against {expected_ma:.1f} mA."
    if _is_near(ratio, 1):
        verdicts.note("current", CONFIRMED, detail)
    elif survey.settings.spec.trims_by_pwm and 0.5 <= ratio <= 2:
        _correct_rext(session, ratio, detail)
    else:
        verdicts.note("current", FAILED, f"{detail} Check Rext and the LED supply.")


def _correct_rext(session: Session, ratio: float, detail: str) -> None:
    """Makes up for the DM163's reference voltage, which is assumed and acts as Rext does."""
    if ratio < 1 and "current_ma" in session.job.entry:
        advice = 'Scale "rext_ohms" yourself if you want more current.'
        session.verdicts.note("current", FAILED, f"{detail} {advice}")
        return
    resistors = [round(ohms / ratio) for ohms in session.survey.settings.rext_ohms]
    session.verdicts.corrections["rext_ohms"] = resistors
    session.verdicts.note("current", CORRECTED, f'{detail} The new "rext_ohms" makes up for it.')


def _why_not_measured(session: Session) -> str | None:
    survey = session.survey
    spec = session.survey.settings.spec
    if not survey.settings.rext_ohms:
        return 'The file states no "rext_ohms".'
    if not session.job.thorough:
        return NOT_ASKED
    if not survey.seen_lit:
        return "It needs a single LED that was seen to light."
    if "trims_reversed" in spec.features and not survey.trims_arrive:
        return "It needs a global brightness that is proved to arrive."
    return None


def _is_trustworthy(ratios: list[float]) -> bool:
    """Whether the last measurement is as expected, or agrees with an earlier one."""
    return bool(ratios) and any(_is_near(ratios[-1], other) for other in [1.0, *ratios[:-1]])


def _is_near(value: float, other: float) -> bool:
    return abs(value - other) <= _CURRENT_TOLERANCE * other


def _judge_rows(session: Session, answers: list[str], whole: str | None) -> None:
    """Gives the verdict on a matrix's rows, and corrects their order if that is all it takes."""
    verdicts = session.verdicts
    pins = session.job.chain.wiring.pins
    gpios = [pins[f"row{row}"] for row in range(len(answers))]
    in_order = [str(row + 1) for row in range(len(answers))]
    if whole is None:
        verdicts.note("rows", UNTESTED, SKIPPED)
    elif sorted(answers) != sorted(in_order) or whole == NO:
        wrong = [
            f"GPIO {gpio}"
            for gpio, answer in zip(gpios, answers, strict=True)
            if answer not in in_order or answers.count(answer) > 1
        ]
        wires = f"the wires from {', '.join(wrong)}" if wrong else "the rows' wires"
        verdicts.note("rows", FAILED, f"Not every row lights by itself. Check {wires}.")
    elif answers in (in_order, in_order[::-1]):
        verdicts.note("rows", CONFIRMED)
    else:
        rows = [gpios[answers.index(number)] for number in in_order]
        verdicts.corrections["matrix"] = {**session.job.entry["matrix"], "rows": rows}
        verdicts.note("rows", CORRECTED, "They are wired in another order.")


def _no_order_fits(session: Session) -> CheckError:
    """Returns the failure for LEDs that light where they should not.

    Without readback the chips were not counted, and one too many repeats the first chip's light.
    """
    is_counted = session.survey.settings.readback
    suspects = "the type of chip" if is_counted else "the number of chips and their type"
    return CheckError(
        "order",
        "The LEDs that lit are not those that were sent, in either order. "
        f"Check {suspects}, and that the outputs are counted as in the datasheet.",
    )


def _require_some_light(session: Session) -> None:
    """Turns every output on, and ends the checks if the owner still sees no light."""
    session.bench.light(range(session.survey.settings.outputs))
    question = yes_or_no("any", "Every output is on now. Is any LED lit?")
    if session.interview.ask_to_be_sure(question, {YES}) == NO:
        raise session.no_light("order")


def _mirror_survey(session: Session) -> None:
    """Turns each chip's outputs round, in the settings and in all that was found so far."""
    survey = session.survey
    survey.learn(mirrored=not survey.settings.mirrored)
    survey.seen_lit = [survey.opposite(output) for output in survey.seen_lit]
    survey.open_bits = {survey.opposite(pin): bit for pin, bit in survey.open_bits.items()}
    if survey.leds is not None:
        survey.leds = {survey.opposite(output) for output in survey.leds}


def _from_both_ends(outputs: list[int]) -> list[int]:
    """Orders the outputs as first, last, second, second to last, and so on."""
    pairs = zip(outputs, reversed(outputs), strict=True)
    return list(dict.fromkeys(output for pair in pairs for output in pair))
