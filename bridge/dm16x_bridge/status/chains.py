"""Builds the chains' part of a status frame."""

import time

from dm16x_bridge.config.model import Chain
from dm16x_bridge.hardware.chips.currents import output_currents_ma
from dm16x_bridge.health.summary import ChainHealth
from dm16x_bridge.output.bus import IN_SET_UP
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.status.faults import advise, describe_faults
from dm16x_bridge.status.lights import Json, LightStatus


def describe_chain(chain: Chain) -> Json:
    """Returns what the configuration says of a chain."""
    settings = chain.settings
    spec = settings.spec
    chip_reports: list[str] = list(spec.detects)
    if spec.thermal_alarm_c:
        chip_reports.append("heat")
    detects: list[str] = list(spec.detects) if chain.reports_faults else []
    if settings.reports_heat:
        detects.append("heat")
    entry: Json = {
        "name": chain.name,
        "chip": spec.name,
        "count": settings.count,
        "outputs": settings.outputs,
        "top": settings.top,
        "simulated": chain.simulated,
        "readback": settings.readback,
        "chip_reports": chip_reports,
        "detects": detects,
    }
    if settings.refresh_hz:
        entry["refresh_hz"] = round(settings.refresh_hz, 1)
    if (currents := output_currents_ma(settings)) is not None:
        entry["output_currents_ma"] = currents.round(2).tolist()
    return entry


class ChainStatus:
    """Builds one chain's entry, and keeps the parts of it that have not changed."""

    def __init__(self, pipeline: ChainPipeline) -> None:
        self.pipeline = pipeline
        self.lights = LightStatus(pipeline.mixer)
        self._config_entry = describe_chain(pipeline.bus.chain)
        self._health: ChainHealth | None = None
        self._health_entry: Json = {}
        self._frames_counted = pipeline.bus.frames
        self._counted_at = time.monotonic()
        self._frames_per_s = 0

    def entry(self, name: str, health: ChainHealth) -> Json:
        bus = self.pipeline.bus
        display = bus.display
        monitor = display.monitor
        limiter = display.limiter
        if health is not self._health:
            self._health = health
            self._health_entry = self._describe_health(health)
        entry = self._config_entry | self._health_entry
        entry |= {"name": name, "frames_per_s": self._measure_frame_rate()}
        entry |= {"dimmed_for_heat": limiter.dimmed, "over_budget": limiter.over_budget}
        entry["offline"] = bus.device_problem is not None
        if (current_ma := limiter.current_ma(display.shown)) is not None:
            entry["current_ma"] = round(current_ma, 1)
        if limits := display.driver.limits:
            missing = set(bus.chain.settings.spec.detects) - set(display.driver.detects)
            entry["detects"] = [
                kind for kind in self._config_entry["detects"] if kind not in missing
            ]
            entry["limits"] = limits
        if bus.is_lent:
            entry["limits"] = [IN_SET_UP]
        if monitor.alarm_pin is not None:
            entry["alarm_pin"] = "low" if monitor.alarm_pin else "high"
        if health.testing:
            test = monitor.test
            entry["selftest"] = round(test.progress, 2) if test else 0.0
        return entry

    def _measure_frame_rate(self) -> int:
        """Returns the frames per second, measured over at least a second."""
        frames = self.pipeline.bus.frames
        now = time.monotonic()
        if now - self._counted_at >= 1:
            self._frames_per_s = round((frames - self._frames_counted) / (now - self._counted_at))
            self._frames_counted = frames
            self._counted_at = now
        return self._frames_per_s

    def _describe_health(self, health: ChainHealth) -> Json:
        pipeline = self.pipeline
        chain = pipeline.bus.chain
        lights = pipeline.mixer.lights.values()
        entry: Json = {
            "link": health.link,
            "chips": [{"thermal": state} for state in health.thermal],
            "faults": describe_faults(health.faults, chain, lights),
            "untested": health.count_untested(),
        }
        if advice := advise(health.faults, chain, lights):
            entry["advice"] = advice
        if "short" in health.untested:
            entry["untested_short"] = health.count_untested("short")
        if health.link == "broken" and (
            found := pipeline.bus.display.monitor.diagnosis.chips_found
        ):
            entry["chips_found"] = found
        if health.critical:
            entry["chips_above_170_c"] = health.critical
        if health.problem:
            entry["problem"] = health.problem
        return entry
