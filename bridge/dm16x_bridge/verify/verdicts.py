"""What has been found out about each assumption, and what the file should say."""

from typing import NamedTuple

from dm16x_bridge.chips.settings import Settings

CONFIRMED, CORRECTED, FAILED, UNTESTED = "confirmed", "corrected", "failed", "untested"

_ALL = {
    "link": "The register's length and the count",
    "latch": "The latch",
    "speed": "The data clock",
    "order": "The order of the outputs",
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
    assumption: str
    result: str
    detail: str


class Verdicts:
    def __init__(self, settings: Settings) -> None:
        titles = dict(_ALL)
        for feature in settings.spec.features:
            titles |= _BY_FEATURE.get(feature, {})
        if settings.pwm_clock_hz and settings.spec.internal_clock_hz:
            titles["clock"] = "The switch to the external PWM clock"
        unreached = "The check did not get that far." if settings.readback else "It needs readback."
        self.all = {
            key: Verdict(title, UNTESTED, _NEVER_TESTED.get(key, unreached))
            for key, title in titles.items()
        }
        self.corrections: dict[str, object] = {}  # Keys of the chain's entry.

    def note(self, key: str, result: str, detail: str = "") -> None:
        self.all[key] = self.all[key]._replace(result=result, detail=detail)

    def settle(self, key: str, setting: str, stated: object, found: object) -> None:
        """Confirms what the file has for a key of the chain, or corrects it."""
        if found == stated:
            self.note(key, CONFIRMED)
        else:
            self.note(key, CORRECTED, f'See "{setting}" below.')
            self.corrections[setting] = found

    def result(self, key: str) -> str:
        return self.all[key].result
