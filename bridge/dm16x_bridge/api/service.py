"""Runs a bridge until it is told to stop.

It starts in two stages, so that light returns quickly after a power cut. The chips and the inputs
come first. The web server and mDNS take as long again to load, and do so while frames already flow.
So this module must not import them at its top.
"""

import asyncio
import logging
import signal
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress

from dm16x_bridge import installation
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.sockets import opening
from dm16x_bridge.realtime import reload_signal
from dm16x_bridge.runtime import api_listener, process, restart
from dm16x_bridge.runtime.api_listener import ApiListener
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.startup import StartupOptions
from dm16x_bridge.state import ownership

# A task that runs beside the bridge. If it returns, the bridge stops.
Companion = Callable[[Bridge], Coroutine[None, None, None]]
EXIT_BUG = 70
_LOG = logging.getLogger(__name__)


async def serve(startup: StartupOptions, *companions: Companion, is_app: bool = False) -> int:
    """Runs the bridge, and returns the exit status. Raises Restart if its owner asked for one.

    If a thread or a task dies, all the others stop too, and systemd starts the bridge again.
    """
    stopping = asyncio.Event()
    reloading = asyncio.Event()
    _on_signals(stopping.set, reloading.set)
    process.prepare()
    async with AsyncExitStack() as stack:
        bridge = Bridge(startup)
        stack.push_async_callback(bridge.stop)
        # Clients can connect from now on. They are answered once the web server is up.
        listener = _open_listener(bridge)
        stack.enter_context(listener.socket)
        process.favour_frames()
        bridge.start()

        with bridge.gc_scheduler.making_lasting_objects(), process.without_system_tables():
            from dm16x_bridge.api.server import ApiServer

            server = ApiServer(bridge, is_app=is_app)
        await server.start(listener, stack)
        process.release_free_memory()
        _say_ready(bridge)

        await _run_until_one_ends(
            *server.tasks(reloading),
            *bridge.tasks(),
            *(companion(bridge) for companion in companions),
            stopping.wait(),
            server.restart_request.made.wait(),
        )
        restarts = server.restart_request.made.is_set() and not stopping.is_set()
        if not restarts:
            process.notify_systemd("STOPPING=1")
    if stopping.is_set():
        return 0
    if restarts:
        _LOG.info("Restarting")
        raise restart.Restart(server.restart_request.listener)
    return EXIT_BUG


def _open_listener(bridge: Bridge) -> ApiListener:
    """Opens the API's socket. An unattended bridge takes another address if its own fails."""
    wanted = bridge.config.api
    try:
        listener = api_listener.open_listener(wanted, restart.inherited_listener())
    except BridgeError as failure:
        if not bridge.startup.tolerates_failures:
            raise
        last = ownership.last_api(bridge.state_directory)
        listener = api_listener.open_substitute(wanted, failure, last.port if last else None)
    bridge.api_address.in_use = listener.address
    bridge.api_address.failure = listener.failure
    ownership.save_api(bridge.state_directory, listener.address)
    return listener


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
    actions = {"SIGINT": stop, "SIGTERM": stop, "SIGQUIT": stop, "SIGHUP": reload}
    for name, action in actions.items():
        with suppress(AttributeError, NotImplementedError):  # Windows has only Ctrl-C.
            loop.add_signal_handler(getattr(signal, name), action)
    reload_signal.let_through()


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
        _LOG.info("The API's token is in %s", bridge.state_directory.directory / "token")
    process.notify_systemd("READY=1")
    restart.reset_watchdog()
