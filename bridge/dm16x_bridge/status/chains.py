"""The chains' part of a status frame."""

import time

from dm16x_bridge.config.model import Chain
from dm16x_bridge.hardware.chips.currents import output_currents_ma
from dm16x_bridge.health.summary import ChainHealth
from dm16x_bridge.output.bus import IN_SET_UP
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.status.faults import advise, describe_faults
from dm16x_bridge.status.lights import Json, LightStatus


def describe_chain(chain: Chain) -> Json:
    """What the configuration says of a chain."""
    settings, spec = chain.settings, chain.settings.spec
    entry: Json = {
        "name": chain.name,
        "chip": spec.name,
        "count": settings.count,
        "outputs": settings.outputs,
        "top": settings.top,
        "simulated": chain.simulated,
        "readback": settings.readback,
        "chip_reports": [*spec.detects, *(["heat"] if spec.thermal_alarm_c else ())],
        "detects": [
            *(spec.detects if chain.reports_faults else ()),
            *(["heat"] if settings.reports_heat else ()),
        ],
    }
    if settings.refresh_hz:
        entry["refresh_hz"] = round(settings.refresh_hz, 1)
    if (currents := output_currents_ma(settings)) is not None:
        entry["output_currents_ma"] = currents.round(2).tolist()
    return entry


class ChainStatus:
    def __init__(self, pipeline: ChainPipeline) -> None:
        self.pipeline = pipeline
        self.lights = LightStatus(pipeline.mixer)
        self._fixed = describe_chain(pipeline.bus.chain)
        self._health: tuple[ChainHealth | None, Json] = None, {}
        self._counted = pipeline.bus.frames, time.monotonic()
        self._rate = 0

    def entry(self, name: str, health: ChainHealth) -> Json:
        bus, display = self.pipeline.bus, self.pipeline.bus.display
        watch, limiter = display.watch, display.limiter
        if self._health[0] is not health:
            self._health = health, self._describe_health(health)
        frames, now = bus.frames, time.monotonic()
        if now - self._counted[1] >= 1:
            self._rate = round((frames - self._counted[0]) / (now - self._counted[1]))
            self._counted = frames, now
        entry = self._fixed | self._health[1] | {"name": name, "frames_per_s": self._rate}
        entry |= {"dimmed_for_heat": limiter.dimmed, "over_budget": limiter.over_budget}
        entry["offline"] = bus.device_problem is not None
        if (current_ma := limiter.current_ma(display.shown)) is not None:
            entry["current_ma"] = round(current_ma, 1)
        if limits := display.driver.limits:
            missing = set(bus.chain.settings.spec.detects) - set(display.driver.detects)
            entry["detects"] = [kind for kind in self._fixed["detects"] if kind not in missing]
            entry["limits"] = limits
        if bus.is_lent:
            entry["limits"] = [IN_SET_UP]
        if watch.alarm_pin is not None:
            entry["alarm_pin"] = "low" if watch.alarm_pin else "high"
        if health.testing:
            entry["selftest"] = round(test.progress, 2) if (test := watch.test) else 0.0
        return entry

    def _describe_health(self, health: ChainHealth) -> Json:
        pipeline = self.pipeline
        entry: Json = {
            "link": health.link,
            "chips": [{"thermal": state} for state in health.thermal],
            "faults": describe_faults(
                health.faults, pipeline.bus.chain, pipeline.mixer.lights.values()
            ),
            "untested": health.count_untested(),
        }
        if advice := advise(health.faults, pipeline.bus.chain, pipeline.mixer.lights.values()):
            entry["advice"] = advice
        if "short" in health.untested:
            entry["untested_short"] = health.count_untested("short")
        if health.link == "broken" and (found := pipeline.bus.display.watch.diagnosis.chips_found):
            entry["chips_found"] = found
        if health.critical:
            entry["chips_above_170_c"] = health.critical
        if health.problem:
            entry["problem"] = health.problem
        return entry
