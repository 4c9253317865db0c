"""Defines the tasks that run beside the API for as long as the bridge does."""

import asyncio
import logging
import time
from contextlib import suppress
from functools import partial

from dm16x_bridge.api.connections import Connections
from dm16x_bridge.api.mdns import Announcer
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.sockets import interfaces, opening, sharing
from dm16x_bridge.runtime import process
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.config_service import ConfigService
from dm16x_bridge.state import identity

_CHORES_S = 0.8
_SCAN_S = 3.2
_LOG = logging.getLogger(__name__)


async def _sleep_until_step(step_s: float) -> None:
    """Sleeps until the clock is at a multiple of `step_s`.

    The chains take their readings at such times too, and waking once for all costs less.
    """
    await asyncio.sleep(step_s - time.monotonic() % step_s)


async def tidy_up(bridge: Bridge, connections: Connections) -> None:
    """Logs faults, and frees memory and idle connections. Returns if a thread has crashed."""
    frames = -1
    while not bridge.crashed:
        frames_before = frames
        frames = sum(pipeline.bus.frames for pipeline in bridge.rig.pipelines.values())
        if frames == frames_before:
            bridge.gc_scheduler.collect_if_needed()
        bridge.fault_log.observe(bridge.rig.pipelines)
        connections.sweep()
        await bridge.parser.end_if_idle()
        await _sleep_until_step(_CHORES_S)


async def keep_saved(bridge: Bridge) -> None:
    while True:
        await bridge.saver.save()
        await _sleep_until_step(_CHORES_S)


async def follow_network(bridge: Bridge, announcer: Announcer) -> None:
    """Follows the interfaces and the stored token, and feeds systemd's watchdog."""
    engine = bridge.engine
    logged: set[str] = set()
    while True:
        found = interfaces.scan()
        if found != engine.network.interfaces or engine.network.problems:
            answered = engine.call(partial(engine.follow, found))
        else:
            answered = engine.call(lambda: None)
        await asyncio.wrap_future(answered)
        process.notify_systemd("WATCHDOG=1")  # Both this loop and the engine have just answered.
        _note_address_problems(bridge, found)
        problems = {*engine.network.problems, *bridge.list_problems()}
        for problem in problems - logged:
            _LOG.warning("%s", problem)
        logged = problems
        await announcer.follow(found)
        if not bridge.config.api.token:
            bridge.token = identity.stored_token(bridge.state_directory) or bridge.token
        await _sleep_until_step(_SCAN_S)


def _note_address_problems(bridge: Bridge, found: tuple[interfaces.Interface, ...]) -> None:
    """Reports an API address that this machine lacks, and ports that another program shares."""
    host = bridge.api.host
    bridge.problems.pop("api", None)
    if not interfaces.is_here(host, found):
        bridge.problems["api"] = interfaces.not_here(host)
    bridge.problems.pop("shared", None)
    if ports := sharing.shared_ports(bridge.engine.network.main, found):
        bridge.problems["shared"] = opening.SHARED.format(port=" and ".join(map(str, ports)))


async def reload_when_asked(changes: ConfigService, asked: asyncio.Event) -> None:
    while await asked.wait():
        asked.clear()
        with suppress(BridgeError):  # It is in the bridge's problems, which are logged.
            await changes.reload()
