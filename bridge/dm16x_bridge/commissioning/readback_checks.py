"""Holds what the checks of the DM164 and of the DM633 and DM634 have in common."""

from dm16x_bridge.commissioning.questions import Question, task
from dm16x_bridge.commissioning.session import Session

NO_LEDS = (
    "The chips answer, but no output has an LED. Check that the LED supply is on and shares its "
    "ground, that each LED's anode is on the supply, and that the resistor on REXT is fitted."
)
NOT_HOT = "No flag rose. The chip may not have been hot enough."
VISIBLE_TRIM = 31  # An LED at this trim is plainly brighter than reading at a trim of 0.


def heating(session: Session) -> Question:
    """Returns the task of heating a chip until its alarm rises."""
    celsius = session.survey.settings.spec.thermal_alarm_c
    return task("heat", f"If you have a hot-air tool, hold the first chip just above {celsius} °C.")


def output_batches(session: Session) -> list[list[int]]:
    """Groups the same output of all chips, or of as many as the budget lets light in full."""
    settings = session.survey.settings
    bench = session.bench
    size = settings.spec.outputs
    chips = settings.count
    while chips > 1 and bench.highest_level(range(chips)) < bench.highest_level([0]):
        chips -= 1
    same_pins = [list(range(pin, settings.outputs, size)) for pin in range(size)]
    return [row[at : at + chips] for row in same_pins for at in range(0, settings.count, chips)]
