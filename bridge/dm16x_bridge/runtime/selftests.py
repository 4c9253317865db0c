"""Starts and cancels the self-tests of the running chains."""

import time
from concurrent.futures import Future
from dataclasses import dataclass

from dm16x_bridge.errors import NotFoundError, RefusedError
from dm16x_bridge.health.selftest import CANCELLED, SelfTest
from dm16x_bridge.inputs.merge.inputs import Inputs
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.text import quoted


@dataclass(frozen=True)
class SelfTestRun:
    """Records a self-test that has been started, so that any client can ask for its result."""

    bus: Bus
    started: float  # Unix time.
    done: "Future[SelfTest]"


class SelfTestRunner:
    """Starts a chain's self-test unless it would spoil a show, and keeps each chain's last run."""

    def __init__(self, inputs: Inputs) -> None:
        self.latest: dict[str, SelfTestRun] = {}  # By chain.
        self._inputs = inputs
        self._pipelines: dict[str, ChainPipeline] = {}

    def connect(self, pipelines: dict[str, ChainPipeline]) -> None:
        """Takes new pipelines. The run of a chain that has got another bus is forgotten."""
        self._pipelines = pipelines
        self.latest = {
            chain_id: run
            for chain_id, run in self.latest.items()
            if chain_id in pipelines and run.bus is pipelines[chain_id].bus
        }

    def begin(self, chain_id: str, *, force: bool) -> "Future[SelfTest]":
        """Starts a test. Without `force`, it is refused or cancelled while a console sends."""
        pipeline = self._pipeline_of(chain_id)
        if pipeline.mixer.controls.taken and not force:
            raise RefusedError(self._refusal_message(chain_id))
        done = pipeline.bus.selftest()
        pipeline.console_cancels_selftest = not force
        self.latest[chain_id] = SelfTestRun(pipeline.bus, time.time(), done)
        return done

    def cancel(self, chain_id: str) -> None:
        self._pipeline_of(chain_id).bus.cancel_selftest(CANCELLED)

    def _pipeline_of(self, chain_id: str) -> ChainPipeline:
        """Returns a chain's pipeline. A reload may have removed it since the request came."""
        if chain_id not in self._pipelines:
            raise NotFoundError(f"There is no chain {quoted(chain_id)}.")
        return self._pipelines[chain_id]

    def _refusal_message(self, chain_id: str) -> str:
        numbers = self._pipelines[chain_id].mixer.controls.active_universes
        if any(self._inputs.universes[number].merge.winners for number in numbers):
            return (
                f"A console has chain {quoted(chain_id)}, and the test would flash it. "
                "Stop the console, or force the test."
            )
        return (
            f"A console has stopped, but chain {quoted(chain_id)} still holds its look, as "
            '"on_loss" says. Wait until the hold has ended, or force the test.'
        )
