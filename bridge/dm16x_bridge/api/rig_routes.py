"""Serves the routes for lights, chains and universes."""

import asyncio
import hmac
import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from typing import TypeVar

import numpy as np
from aiohttp import web
from numpy.typing import NDArray

from dm16x_bridge.api.bodies import (
    BlackoutBody,
    ConsolesBody,
    LightBody,
    LightsBody,
    SelfTestBody,
    SimulatorBody,
)
from dm16x_bridge.api.routing import route
from dm16x_bridge.api.supervisor import is_vouched_for
from dm16x_bridge.config.model import Chain
from dm16x_bridge.errors import BridgeError, NotFoundError, RefusedError
from dm16x_bridge.frames import levels_of
from dm16x_bridge.hardware.simulator.chain import ROOM_C, SimulatedChain
from dm16x_bridge.health.selftest import SelfTest
from dm16x_bridge.output.bus import Bus
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.status.faults import describe_selftest
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import quoted

T = TypeVar("T")


@route("GET", "/api/v1/info", public=True)
async def info(bridge: Bridge, request: web.Request) -> Json:
    """Returns the bridge's id, name, version and API version. With `challenge`, a proof of the
    token.
    """
    challenge = request.query.get("challenge")
    if is_vouched_for(request):
        return bridge.info() | {"ingress": True}
    if challenge is None or request.transport is None:
        return bridge.info()
    # It names the address that was called, so that a stranger cannot pass the question on to us.
    host, port = request.transport.get_extra_info("sockname")[:2]
    host = host.partition("%")[0].removeprefix("::ffff:")
    message = f"dm16x proof {bridge.id} {host} {port} {challenge}".encode(errors="replace")
    return bridge.info() | {"proof": hmac.digest(bridge.token.encode(), message, "sha256").hex()}


@route("GET", "/api/v1/status")
async def status(bridge: Bridge, _: web.Request) -> Json:
    """Returns a full status frame."""
    return await bridge.status()


@route("GET", "/api/v1/history")
async def history(bridge: Bridge, _: web.Request) -> Json:
    """Returns the latest fault events, oldest first."""
    return {"events": [event.model_dump(exclude_none=True) for event in bridge.fault_log.events]}


@route("PUT", "/api/v1/lights/{id}", LightBody)
async def set_light(bridge: Bridge, request: web.Request, body: LightBody) -> object:
    """Changes a light's home state, and answers with its entry of the status frame."""
    light_id = request.match_info["id"]
    entries = await _command(bridge, {light_id: body})
    return entries.get(light_id, {})


@route("PUT", "/api/v1/lights", LightsBody)
async def set_lights(bridge: Bridge, _: web.Request, body: LightsBody) -> Json:
    """Changes several lights in one frame: all of them or, if one is refused, none."""
    return {"lights": await _command(bridge, body.lights), "commands": bridge.commands}


@route("PUT", "/api/v1/blackout", BlackoutBody)
async def blackout(bridge: Bridge, _: web.Request, body: BlackoutBody) -> Json:
    """Holds every light dark, whoever has it, until it is released or the bridge restarts."""
    await bridge.black_out(body.on)
    return {"on": body.on, "commands": bridge.commands}


@route("PUT", "/api/v1/consoles", ConsolesBody)
async def consoles(bridge: Bridge, _: web.Request, body: ConsolesBody) -> Json:
    """Makes every light show its home state, whatever consoles send. It outlasts a restart."""
    await bridge.change_rig(lambda now: bridge.rig.lights.ignore_consoles(body.ignored, now))
    return {"ignored": body.ignored, "commands": bridge.commands}


async def _command(bridge: Bridge, bodies: dict[str, LightBody]) -> Json:
    for light_id in bodies:
        bridge.config.find_light(light_id)  # It raises NotFoundError for an unknown light.
    await bridge.command({light_id: body.command() for light_id, body in bodies.items()})
    return bridge.light_entries(bodies)


@route("GET", "/api/v1/chains/{id}/outputs")
async def outputs(bridge: Bridge, request: web.Request) -> Json:
    """Returns each output's PWM word. On a simulated chain it is read from the simulated chips."""
    bus = _bus(bridge, request)
    return {"levels": await _on_bus(bus, bus.levels) if bus.board else bus.levels()}


@route("POST", "/api/v1/chains/{id}/selftest", SelfTestBody)
async def selftest(bridge: Bridge, request: web.Request, body: SelfTestBody) -> Json:
    """Tests every output, and answers when done."""
    chain = _bus(bridge, request).chain
    force = body.force or request.query.get("force", "").lower() in ("1", "true")
    test = await bridge.selftest(chain.id, force=force)
    return _selftest_result(bridge, chain, test)


@route("GET", "/api/v1/chains/{id}/selftest")
async def latest_selftest(bridge: Bridge, request: web.Request) -> Json:
    """Returns the chain's latest self-test result, if any. It waits for a running test."""
    chain = _bus(bridge, request).chain
    run = bridge.rig.selftests.latest.get(chain.id)
    if run is None:
        return {}
    test = await asyncio.wrap_future(run.done)
    started = datetime.fromtimestamp(run.started, UTC).isoformat(timespec="seconds")
    return _selftest_result(bridge, chain, test) | {"started": started}


@route("DELETE", "/api/v1/chains/{id}/selftest")
async def cancel_selftest(bridge: Bridge, request: web.Request) -> Json:
    """Stops the chain's self-test, whoever started it."""
    await bridge.on_engine(lambda _: bridge.rig.selftests.cancel(request.match_info["id"]))
    return {}


def _selftest_result(bridge: Bridge, chain: Chain, test: SelfTest) -> Json:
    chain = bridge.config.chains.get(chain.id, chain)  # Its list of unused outputs may be newer.
    return describe_selftest(test, chain, bridge.config.lights_on(chain.id))


@route("GET", "/api/v1/chains/{id}/simulator")
async def simulated_faults(bridge: Bridge, request: web.Request) -> Json:
    """Returns the faults that are set on a simulated chain."""
    return await set_simulated_faults(bridge, request, SimulatorBody())  # type: ignore[return-value]


@route("PUT", "/api/v1/chains/{id}/simulator", SimulatorBody)
async def set_simulated_faults(bridge: Bridge, request: web.Request, body: SimulatorBody) -> Json:
    """Sets faults on a simulated chain. Each key replaces its kind, and the others stay."""
    bus = _bus(bridge, request)
    board = bus.board
    if board is None:
        raise RefusedError(f"Chain {quoted(bus.chain.id)} is not simulated.")
    if max((*(body.open or ()), *(body.short or ())), default=0) >= board.open.size:
        raise BridgeError(f"The chain's outputs end at {board.open.size - 1}.")
    if max(map(int, body.temperature_c or ()), default=0) >= board.chips:
        raise BridgeError(f"The chain's chips end at {board.chips - 1}.")
    return await _on_bus(bus, lambda: _apply_faults(board, body))


def _apply_faults(board: SimulatedChain, body: SimulatorBody) -> Json:
    for leds, outputs in ((board.open, body.open), (board.short, body.short)):
        if outputs is not None:
            leds.fill(False)
            leds.flat[outputs] = True
    if body.temperature_c is not None:
        given = {int(chip): celsius for chip, celsius in body.temperature_c.items()}
        for chip in range(board.chips):
            board.heat(chip, given.get(chip, ROOM_C))
    for name in ("cut", "cut_reads", "noise"):
        if getattr(body, name) is not None:
            setattr(board, name, getattr(body, name))
    if body.powered is not None:
        board.set_power(body.powered)
    return {
        "open": np.flatnonzero(board.open).tolist(),
        "short": np.flatnonzero(board.short).tolist(),
        "temperature_c": {
            str(chip): celsius
            for chip, celsius in enumerate(board.temperature_c.tolist())
            if celsius != ROOM_C
        },
        "cut": board.cut,
        "cut_reads": int(board.cut_reads),
        "powered": board.powered,
        "noise": board.noise,
    }


@route("GET", "/api/v1/universes/{id}/slots")
async def slots(bridge: Bridge, request: web.Request) -> Json:
    """Returns a universe's 512 slots after the merge. The list is empty while no console has it."""
    number = request.match_info["id"]
    is_number = re.fullmatch("[0-9]{1,5}", number)
    universe = bridge.rig.inputs.universes.get(int(number)) if is_number else None
    if universe is None:
        raise NotFoundError(f"Universe {quoted(number)} is not patched.")
    return {"slots": list(universe.levels or b"")}


@route("GET", "/api/v1/patch")
async def patch(bridge: Bridge, _: web.Request) -> Json:
    """Returns each light's outputs, pixel by pixel, and on a grid each pixel's column and row."""
    entries: Json = {}
    for light_id, light in bridge.config.lights.items():
        entries[light_id] = {"outputs": list(light.outputs)}
        if light.grid:
            columns, rows = light.positions
            entries[light_id] |= {"columns": columns.tolist(), "rows": rows.tolist()}
    return {"lights": entries}


@route("GET", "/api/v1/preview", media_type="application/octet-stream")
async def preview(bridge: Bridge, _: web.Request) -> web.Response:
    """Returns a byte for each output, as a screen would show it, with the chains by id."""
    buses = [pipeline.bus for _, pipeline in sorted(bridge.rig.pipelines.items())]
    parts = [
        _screen_levels(bus.chain.settings.top).take(levels_of(bus.display.shown)).tobytes()
        for bus in buses
    ]
    return web.Response(body=b"".join(parts), content_type="application/octet-stream")


@cache
def _screen_levels(top: int) -> NDArray[np.uint8]:
    """Returns, for each PWM word, the byte that looks as bright on a screen."""
    return np.asarray(np.ceil(np.linspace(0, 1, top + 1) ** (1 / 2.2) * 255), np.uint8)


@route("DELETE", "/api/v1/overrides")
async def drop_overrides(bridge: Bridge, _: web.Request) -> Json:
    """Drops all that consoles have changed by ArtAddress and RDM."""
    dropped = bridge.rig.overrides.summary()
    await bridge.drop_overrides()
    return {"dropped": dropped}


def _bus(bridge: Bridge, request: web.Request) -> Bus:
    pipeline = bridge.rig.pipelines.get(request.match_info["id"])
    if pipeline is None:
        raise NotFoundError(f"There is no chain {quoted(request.match_info['id'])}.")
    return pipeline.bus


async def _on_bus(bus: Bus, function: Callable[[], T]) -> T:
    try:
        return await asyncio.wait_for(asyncio.wrap_future(bus.call(function)), 5)
    except TimeoutError:
        raise RefusedError(f"Chain {quoted(bus.chain.id)} is restarting. Try again.") from None
