"""Runs a bridge with its API until it is told to stop."""

import asyncio
import logging
import signal
import socket
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress

from aiohttp import web

from dm16x_bridge import installation
from dm16x_bridge.api import chores
from dm16x_bridge.api.app import CONNECTIONS, make_app
from dm16x_bridge.api.mdns import Announcer
from dm16x_bridge.api.restart_routes import RESTART
from dm16x_bridge.api.stream import STREAM
from dm16x_bridge.api.supervisor import Ingress
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.sockets import api_listener, interfaces, opening
from dm16x_bridge.inputs.sockets.api_listener import LOOPBACK, ApiListener
from dm16x_bridge.runtime import process, restart
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.startup import Startup

Companion = Callable[[Bridge], Coroutine[None, None, None]]
EXIT_BUG = 70
_LOG = logging.getLogger(__name__)


async def serve(startup: Startup, *companions: Companion, ingress: Ingress | None = None) -> int:
    """Runs the bridge, and returns the exit status. Raises Restart if its owner asked for one.

    If a thread or a task dies, all the others stop too, and systemd starts the bridge again.
    """
    stopping, reloading = asyncio.Event(), asyncio.Event()
    _on_signals(stopping.set, reloading.set)
    process.prepare()
    async with AsyncExitStack() as stack:
        bridge = Bridge(startup)
        stack.push_async_callback(bridge.stop)
        announcer = Announcer(bridge)
        app = make_app(bridge, ingress)
        restarting = app[RESTART]
        restarting.is_allowed = startup.may_restart
        await _start_api(bridge, app, ingress, stack)
        stack.push_async_callback(announcer.close)
        bridge.gc_scheduler.sweep()
        process.favour_frames()
        bridge.start()
        _say_ready(bridge)
        await _run_until_one_ends(
            app[STREAM].run(),
            chores.tidy_up(bridge, app[CONNECTIONS]),
            chores.keep_saved(bridge),
            chores.follow_network(bridge, announcer),
            chores.reload_when_asked(bridge, reloading),
            bridge.follow_overrides(),
            *(companion(bridge) for companion in companions),
            stopping.wait(),
            restarting.made.wait(),
        )
        if stopping.is_set() or not restarting.made.is_set():
            process.notify_systemd("STOPPING=1")
    if stopping.is_set():
        return 0
    if restarting.made.is_set():
        _LOG.info("Restarting")
        raise restart.Restart(restarting.listener)
    return EXIT_BUG


async def _start_api(
    bridge: Bridge, app: web.Application, ingress: Ingress | None, stack: AsyncExitStack
) -> None:
    """Serves the API on all of its sockets, until `stack` is closed."""
    listener = _open_listener(bridge)
    stack.enter_context(listener.socket)
    bridge.api_address.in_use = listener.address
    bridge.api_address.failure = listener.failure
    bridge.store.save_api(listener.address)
    runner = web.AppRunner(
        app, access_log=None, shutdown_timeout=0.5, keepalive_timeout=30, auto_decompress=False
    )
    await runner.setup()
    app[CONNECTIONS].server = runner.server
    stack.push_async_callback(runner.cleanup)
    stack.push_async_callback(app[STREAM].close)

    async def accept_on(tcp: socket.socket, *, is_secure: bool) -> None:
        server = await asyncio.get_running_loop().create_server(
            app[CONNECTIONS],
            sock=tcp,
            ssl=listener.tls if is_secure else None,
            ssl_handshake_timeout=5 if is_secure else None,
        )
        stack.callback(server.close)

    has_tls = listener.tls is not None
    await accept_on(listener.socket, is_secure=has_tls)
    if not interfaces.is_here(listener.address.host, interfaces.scan()):
        # That address may never come back. Then this is the only way to the page.
        with suppress(BridgeError):
            await accept_on(opening.bind_tcp(LOOPBACK, listener.address.port), is_secure=has_tls)
    if ingress:
        try:
            await accept_on(opening.bind_tcp(ingress.host, ingress.port), is_secure=False)
        except BridgeError as error:
            cause = str(error).partition("\n")[0]
            bridge.problems["ingress"] = f"Home Assistant cannot show this page. {cause}"


def _open_listener(bridge: Bridge) -> ApiListener:
    wanted = bridge.config.api
    try:
        return api_listener.open_listener(wanted, restart.inherited_listener())
    except BridgeError as failure:
        if not bridge.startup.keeps_going:
            raise
        last = bridge.store.last_api()
        return api_listener.open_substitute(wanted, failure, last.port if last else None)


async def _run_until_one_ends(*jobs: Coroutine[None, None, object]) -> None:
    tasks = [asyncio.create_task(job) for job in jobs]
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    for task in done:
        if error := task.exception():
            _LOG.error("A task failed. This is a bug; please report it", exc_info=error)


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


def _say_ready(bridge: Bridge) -> None:
    config = bridge.config
    opened = {udp.getsockname()[1] for udp in bridge.engine.network.main}
    for name, section in config.inputs.items():
        if section.port in opened:
            protocol = opening.NAMES[name]
            _LOG.info("Listening for %s on %s, port %d", protocol, section.host, section.port)
    _LOG.info("Listening for the API on %s, port %d", bridge.api.host, bridge.api.port)
    if reason := installation.why_plain():
        _LOG.info("The bridge runs as plain Python. %s", reason)
    if not config.api.token:
        _LOG.info("The API's token is in %s", bridge.store.directory / "token")
    process.notify_systemd("READY=1")
    restart.reset_watchdog()
