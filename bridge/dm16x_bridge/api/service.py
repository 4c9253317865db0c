"""Runs a bridge with its API until it is told to stop."""

import asyncio
import logging
import signal
import ssl
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from functools import partial
from pathlib import Path

from aiohttp import web

from dm16x_bridge.api.app import CONNECTIONS, make_app
from dm16x_bridge.api.mdns import Announcer
from dm16x_bridge.api.stream import STREAM
from dm16x_bridge.api.supervisor import Ingress
from dm16x_bridge.config import schema
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.network import interfaces, sharing, sockets
from dm16x_bridge.runtime import process
from dm16x_bridge.runtime.bridge import Bridge

Companion = Callable[[Bridge], Coroutine[None, None, None]]
EXIT_BUG = 70
_CHORES_S = 0.8
_SCAN_S = 3.2
_LOG = logging.getLogger(__name__)


async def serve(
    config: Config,
    file: Path,
    state_dir: Path,
    *companions: Companion,
    ingress: Ingress | None = None,
) -> int:
    """Returns the exit status. If a thread or task dies, all stop, and systemd restarts us."""
    stopping, reloading = asyncio.Event(), asyncio.Event()
    _on_signals(stopping.set, reloading.set)
    process.prepare()
    async with AsyncExitStack() as stack:
        tls = _tls(config.api.tls)
        bridge = Bridge(config, file, state_dir)
        stack.push_async_callback(bridge.stop)
        listener = stack.enter_context(sockets.bind_tcp(config.api.host, config.api.port))
        app, announcer = make_app(bridge, ingress), Announcer(bridge)
        runner = web.AppRunner(
            app, access_log=None, shutdown_timeout=0.5, keepalive_timeout=30, auto_decompress=False
        )
        await runner.setup()
        app[CONNECTIONS].server = runner.server
        stack.push_async_callback(runner.cleanup)
        stack.push_async_callback(app[STREAM].close)
        stack.push_async_callback(announcer.close)
        loop = asyncio.get_running_loop()
        server = await loop.create_server(
            app[CONNECTIONS], sock=listener, ssl=tls, ssl_handshake_timeout=5 if tls else None
        )
        stack.callback(server.close)
        if ingress:
            inner = stack.enter_context(sockets.bind_tcp(ingress.host, ingress.port))
            stack.callback((await loop.create_server(app[CONNECTIONS], sock=inner)).close)
        bridge.garbage.sweep()
        process.favour_frames()
        bridge.start()
        _say_ready(bridge)
        work = [
            app[STREAM].run(),
            _do_chores(bridge, app),
            _keep_saved(bridge),
            bridge.follow_overrides(),
            _follow_network(bridge, announcer),
            _reload_when_asked(bridge, reloading),
            *(companion(bridge) for companion in companions),
        ]
        tasks = [asyncio.create_task(job) for job in (*work, stopping.wait())]
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        process.notify_systemd("STOPPING=1")
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        for task in done:
            if error := task.exception():
                _LOG.error("A task failed. This is a bug; please report it", exc_info=error)
        return 0 if stopping.is_set() else EXIT_BUG


def _on_signals(stop: Callable[[], None], reload: Callable[[], None]) -> None:
    loop = asyncio.get_running_loop()
    for name, action in {
        "SIGINT": stop,
        "SIGTERM": stop,
        "SIGQUIT": stop,
        "SIGHUP": reload,
    }.items():
        with suppress(AttributeError, NotImplementedError):  # Windows has only Ctrl-C.
            loop.add_signal_handler(getattr(signal, name), action)


def _tls(settings: schema.Tls | None) -> ssl.SSLContext | None:
    if settings is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.certificate, settings.key, password="")
    except OSError as error:
        raise BridgeError(
            f"Cannot use the certificate {settings.certificate} with the key {settings.key}: "
            f"{error.strerror}.\nBoth must be readable PEM files, the key without a password."
        ) from error
    return context


def _say_ready(bridge: Bridge) -> None:
    config = bridge.config
    for name, (host, port) in config.ports.items():
        _LOG.info("Listening for %s on %s, port %d", sockets.NAMES[name], host, port)
    if not config.api.token:
        _LOG.info("The API's token is in %s", bridge.store.directory / "token")
    process.notify_systemd("READY=1")


async def _next(step_s: float) -> None:
    """Chores share the grid of the chains' readings, since each waking from cold has its cost."""
    await asyncio.sleep(step_s - time.monotonic() % step_s)


async def _do_chores(bridge: Bridge, app: web.Application) -> None:
    frames = -1
    while not bridge.crashed:
        before, frames = frames, sum(lane.bus.frames for lane in bridge.rig.lanes.values())
        if frames == before:
            bridge.garbage.sweep_if_needed()
        bridge.journal.observe(bridge.rig.lanes)
        app[CONNECTIONS].sweep()
        await bridge.parser.end_if_idle()
        await _next(_CHORES_S)


async def _keep_saved(bridge: Bridge) -> None:
    while True:
        await bridge.saver.save()
        await _next(_CHORES_S)


async def _follow_network(bridge: Bridge, announcer: Announcer) -> None:
    engine, said = bridge.engine, set[str]()
    while True:
        found = interfaces.scan()
        stale = found != engine.network.interfaces or engine.network.problems
        await asyncio.wrap_future(engine.call(partial(engine.follow, found) if stale else bool))
        process.notify_systemd("WATCHDOG=1")  # Both this loop and the engine have just answered.
        host = bridge.config.api.host
        bridge.problems.pop("api", None)
        if not interfaces.is_here(host, found):
            bridge.problems["api"] = interfaces.not_here(host)
        bridge.problems.pop("shared", None)
        if ports := sharing.shared_ports(engine.network.main, found):
            bridge.problems["shared"] = sockets.SHARED.format(port=" and ".join(map(str, ports)))
        problems = {*engine.network.problems, *bridge.problems.values()}
        for problem in problems - said:
            _LOG.warning("%s", problem)
        said = problems
        await announcer.follow(found)
        if not bridge.config.api.token:
            bridge.token = bridge.store.stored_token() or bridge.token
        await _next(_SCAN_S)


async def _reload_when_asked(bridge: Bridge, asked: asyncio.Event) -> None:
    while await asked.wait():
        asked.clear()
        with suppress(BridgeError):  # The bridge has logged it, and shows it in its status.
            await bridge.reload_file()
