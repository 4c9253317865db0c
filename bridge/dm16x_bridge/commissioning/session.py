"""Defines what every check of a chain works with, and how a check ends the set-up."""

from dataclasses import dataclass

from dm16x_bridge.commissioning.bench import TestBench
from dm16x_bridge.commissioning.interview import Interview
from dm16x_bridge.commissioning.questions import NONE_LIT, Choice
from dm16x_bridge.commissioning.survey import SetupRequest, Survey
from dm16x_bridge.commissioning.verdicts import Verdicts


class CheckError(Exception):
    """Ends the checks, for a failure after which none of their results can be believed."""

    def __init__(self, assumption: str, problem: str) -> None:
        super().__init__(problem)
        self.assumption = assumption


@dataclass(frozen=True)
class Session:
    """Gives a check its job, what has been found so far, the chips and the owner."""

    job: SetupRequest
    survey: Survey
    bench: TestBench
    interview: Interview

    @property
    def verdicts(self) -> Verdicts:
        return self.survey.verdicts

    def output_choices(self, other: Choice) -> tuple[Choice, ...]:
        """Offers each output of a chip by its datasheet's name, "none", and one more answer."""
        spec = self.survey.settings.spec
        outputs = (Choice(str(pin), spec.output_name(pin)) for pin in range(spec.outputs))
        return (*outputs, other, NONE_LIT)

    def no_light(self, assumption: str) -> CheckError:
        """Returns the failure for a chain on which no LED lights, with the wires to check."""
        settings = self.survey.settings
        pins = self.job.chain.wiring.pins
        suspects = ["the LED supply"]
        if not settings.readback:
            suspects.append("the chips' power, and the clock, data and latch wires")
        elif not settings.spec.detects:
            suspects.append("the latch wire")
        if "reset" in pins and (self.survey.reset_unproved or not settings.readback):
            suspects.append("the reset wire")
        if "enable" in settings.spec.optional_pins:
            suspects.append("EN_B")
        if settings.pwm_clock_hz or not settings.spec.internal_clock_hz:
            suspects.append("the clock on GCK")
        return CheckError(assumption, f"No LED lit. Check {'; '.join(suspects)}.")
