"""Serves the status frame as Prometheus metrics."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from aiohttp import web

from dm16x_bridge.api.routing import route
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.lights import Json

if TYPE_CHECKING:
    from prometheus_client import Metric

Sample = tuple[str, dict[str, str], float]

_HELP = {
    "info": "The bridge's id and version.",
    "problems": "Problems with the state directory, the network or the file.",
    "dropped_packets_total": "Packets that were not used, by cause.",
    "frames_total": "New frames sent to a chain.",
    "link": "1 for the state that a chain's link is in.",
    "faults": "Known LED faults.",
    "untested_outputs": "Outputs about which nothing is known.",
    "chips": "Chips in each thermal state.",
    "current_amperes": "A chain's estimated LED current.",
    "sources": "Sources that are sending a universe.",
}


def _samples(frame: Json, frame_counts: dict[str, int]) -> Iterator[Sample]:
    """Yields the name, the labels and the value of each sample."""
    yield "info", {"id": frame["id"], "version": frame["version"]}, 1
    yield "problems", {}, len(frame["problems"])
    for cause, count in frame["dropped"].items():
        yield "dropped_packets_total", {"universe": "", "cause": cause}, count
    for number, universe in frame["universes"].items():
        yield "sources", {"universe": number}, len(universe["sources"])
        for cause, count in universe["dropped"].items():
            yield "dropped_packets_total", {"universe": number, "cause": cause}, count
    for chain_id, chain in frame["chains"].items():
        labels = {"chain": chain_id}
        yield "frames_total", labels, frame_counts.get(chain_id, 0)
        yield "untested_outputs", labels, chain["untested"]
        for state in ("ok", "broken", "unknown"):
            yield "link", labels | {"state": state}, chain["link"] == state
        for kind in {"open", "short"}.intersection(chain["detects"]):
            yield (
                "faults",
                labels | {"kind": kind},
                sum(fault["kind"] == kind for fault in chain["faults"]),
            )
        for state in ("ok", "alarm", "shutdown", "unknown"):
            yield "chips", labels | {"thermal": state}, chain["chips"].count({"thermal": state})
        if "current_ma" in chain:
            yield "current_amperes", labels, chain["current_ma"] / 1000


class _Collector:
    """Hands ready-made metrics to prometheus_client, which expects a `collect` method."""

    def __init__(self, families: "list[Metric]") -> None:
        self._families = families

    def collect(self) -> "list[Metric]":
        return self._families


@route("GET", "/metrics", media_type="text/plain")
async def metrics(bridge: Bridge, _: web.Request) -> web.Response:
    """Returns the status as Prometheus text."""
    # Imported here, so that a bridge that nobody scrapes does not hold it in memory.
    from prometheus_client import Metric, generate_latest

    families = {
        name: Metric(
            f"dm16x_{name.removesuffix('_total')}",
            text,
            "counter" if name.endswith("_total") else "gauge",
        )
        for name, text in _HELP.items()
    }
    frame_counts = {
        chain_id: pipeline.bus.frames for chain_id, pipeline in bridge.rig.pipelines.items()
    }
    for name, labels, value in _samples(await bridge.status(), frame_counts):
        families[name].add_sample(f"dm16x_{name}", labels, float(value))
    text = generate_latest(_Collector(list(families.values())))
    return web.Response(
        body=text, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    )
