"""Keeps the verdict on each assumption about a chain, and the corrections that follow."""

from typing import NamedTuple

from dm16x_bridge.hardware.chips.settings import ChainSettings

CONFIRMED = "confirmed"
CORRECTED = "corrected"
FAILED = "failed"
UNTESTED = "untested"
SKIPPED = "The question was skipped."
NEEDS_READBACK = "It needs readback."
NOT_ASKED = "Only the thorough check asks about it."

_OF_EVERY_CHIP = {
    "link": "The type and the number of chips",
    "latch": "The latch",
    "speed": "The data clock",
    "order": "The order of the outputs",
    "colors": "The colours of the lights",
    "current": "The current that Rext gives",
}
_BY_FEATURE = {
    "trims_reversed": {
        "brightness": "Mode commands arrive",
        "trim_order": "The order of the chips' trims",
        "status": "A latch changes only the status bits",
        "open": "The open bits and their order",
        "heat": "The heat flag",
        "power": "A chip comes up cleared",
    },
    "layout": {
        "echo": "The echo of the dot correction",
        "dot_correction": "The order of the dot corrections",
        "global_brightness": "The order of the global brightnesses",
        "open": "The open bits and their order",
        "shutdown": "The shutdown flag",
        "heat": "The 130 °C flag",
        "t170": "The 170 °C flag",
        "alarm": "The ALARM pin",
        "supply": "The chip's own supply current",
    },
    "bank0": {"period": "The PWM period"},
}
_NEVER_TESTED = {
    "t170": "No chip should be heated that far.",
    "supply": "It takes a meter in the chip's supply.",
    "period": "It takes an oscilloscope.",
}


class Verdict(NamedTuple):
    """Holds the result for one assumption, in the words of the report."""

    assumption: str
    result: str
    detail: str


class Verdicts:
    """Holds a verdict for each of a chain's assumptions. Each starts as untested."""

    def __init__(self, settings: ChainSettings) -> None:
        titles = dict(_OF_EVERY_CHIP)
        for feature in settings.spec.features:
            titles |= _BY_FEATURE.get(feature, {})
        if settings.pwm_clock_hz and settings.spec.internal_clock_hz:
            titles["clock"] = "The switch to the external PWM clock"
        if settings.matrix:
            titles["rows"] = "The rows of the matrix"
        unreached = "The check did not get that far." if settings.readback else NEEDS_READBACK
        self.all = {
            key: Verdict(title, UNTESTED, _NEVER_TESTED.get(key, unreached))
            for key, title in titles.items()
        }
        self.corrections: dict[str, object] = {}  # By key of the chain's entry.

    @property
    def any_failed(self) -> bool:
        return any(verdict.result == FAILED for verdict in self.all.values())

    def note(self, key: str, result: str, detail: str = "") -> None:
        self.all[key] = self.all[key]._replace(result=result, detail=detail)

    def settle(self, key: str, setting: str, stated: object, found: object) -> None:
        """Confirms what the file has for one of the chain's settings, or corrects it."""
        if found == stated:
            self.note(key, CONFIRMED)
        else:
            self.note(key, CORRECTED, f'The setting "{setting}" puts it right.')
            self.corrections[setting] = found

    def withdraw_corrections(self) -> None:
        """Drops all corrections, and marks their assumptions as untested."""
        self.corrections = {}
        for key, verdict in self.all.items():
            if verdict.result == CORRECTED:
                self.note(key, UNTESTED, "It seemed to differ, but a later check failed.")

    def result(self, key: str) -> str:
        return self.all[key].result
