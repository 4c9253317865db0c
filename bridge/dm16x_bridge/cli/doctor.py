"""The doctor command."""

import getpass
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import click

from dm16x_bridge.cli import common
from dm16x_bridge.config.model import BITBANG, Chain, Config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.frames import COMPILED
from dm16x_bridge.health import link
from dm16x_bridge.network import interfaces, sockets
from dm16x_bridge.output.connection import connect_board, connect_devices, simulated_board
from dm16x_bridge.state.store import Store
from dm16x_bridge.system import scheduling
from dm16x_bridge.system.scheduling import Rank

_BYTES_A_PACKET = 2304  # What Linux may charge a socket's buffer for one datagram.


class Finding(NamedTuple):
    subject: str
    result: str  # "ok", "warning" or "failed".
    detail: str


@click.command(epilog=common.examples("doctor bridge.yaml"))
@click.argument("file", type=common.PATH, default="bridge.yaml")
@common.json_option
@common.state_option
def doctor(file: Path, as_json: bool, state_dir: Path | None) -> None:
    """Check the devices, ports and wiring that FILE needs. Stop the bridge first."""
    config = common.load_with_warnings(file)
    findings = [_state(common.find_store(state_dir)), _frame_path(), *_priority(), *_ports(config)]
    for chain in config.chains.values():
        findings += _chain(chain)
    if as_json:
        common.print_json({"checks": [finding._asdict() for finding in findings]})
    for subject, result, detail in () if as_json else findings:
        click.echo(f"{result:8}{subject}: " + detail.replace("\n", "\n" + " " * 8))
    sys.exit(any(finding.result == "failed" for finding in findings))


def _state(store: Store) -> Finding:
    if store.in_use():
        running = f"A bridge is running (pid {store.owner()[0]}), and holds its ports and devices."
        return Finding(
            "State", "warning", f'{running}\nStop it first, or use "dm16x-bridge status".'
        )
    nearest = next(
        p for p in (store.directory, *store.directory.absolute().parents) if os.path.exists(p)
    )
    if nearest.is_dir() and os.access(nearest, os.W_OK):
        return Finding("State", "ok", f"{store.directory} can be written.")
    return Finding(
        "State", "failed", f"{store.directory} cannot be written.\nGive another --state-dir."
    )


def _frame_path() -> Finding:
    if COMPILED:
        return Finding("Frame path", "ok", "It is compiled.")
    detail = 'It is plain Python. Installed with "DM16X_COMPILE=1" set, it is compiled and faster.'
    return Finding("Frame path", "ok", detail)


def _priority() -> Iterator[Finding]:
    if sys.platform != "linux":
        return
    if scheduling.may_be_real_time():
        yield Finding("Priority", "ok", "Frames can run at real-time priority.")
        return
    yield Finding(
        "Priority",
        "warning",
        "This account may not use real-time priority, so busy programs can delay frames.\n"
        'The service that "dm16x-bridge systemd" installs may. To run the bridge by hand, add\n'
        f'"{_account()} - rtprio {max(Rank)}" to /etc/security/limits.conf, and log in again.\n'
        "In a container, grant the capability SYS_NICE.",
    )


def _account() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "USER"


def _ports(config: Config) -> Iterator[Finding]:
    found = interfaces.scan()
    for name, own in (("artnet", config.artnet), ("sacn", config.sacn), ("api", config.api)):
        if own is None:
            continue
        subject = f"Port {own.port} ({name})"
        try:
            if not interfaces.is_here(own.host, found):
                raise BridgeError(interfaces.not_here(own.host))
            if name == "api":
                sockets.bind_tcp(own.host, own.port).close()
                yield Finding(subject, "ok", "It is free.")
                continue
            udp, shared = sockets.bind_udp(own.host, own.port, name)
        except BridgeError as error:
            yield Finding(subject, "failed", str(error))
            continue
        with udp:
            packets = udp.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // _BYTES_A_PACKET
        if shared:
            yield Finding(subject, "warning", sockets.SHARED.format(port=own.port))
        elif packets < len(config.universes):
            remedy = f'Run "sudo sysctl net.core.rmem_max={sockets.RECEIVE_BUFFER}".'
            yield Finding(
                subject,
                "warning",
                f"Its buffer holds a burst of only {packets} universes.\n{remedy}",
            )
        else:
            yield Finding(subject, "ok", f"It is free, and can buffer {packets} packets.")


def _chain(chain: Chain) -> Iterator[Finding]:
    subject, settings = f"Chain {chain.id}", chain.settings
    try:
        with ExitStack() as devices:
            if chain.simulated:
                driver = connect_board(settings, simulated_board(settings))
            else:
                driver = connect_devices(chain, devices)
            yield Finding(subject, "ok", _devices(chain, driver.chip_bytes * settings.count))
            if not settings.readback:
                yield Finding(subject, "warning", "It has no readback, so the link is not checked.")
                return
            driver.prepare_to_probe()
            counts = {link.count_chips(driver) for _ in range(5)}
    except (BridgeError, OSError) as error:
        yield Finding(subject, "failed", str(error))
        return
    if counts == {settings.count}:
        yield Finding(subject, "ok", f"The link works, and the chain has {settings.count} chip(s).")
    elif len(counts) > 1:
        yield Finding(
            subject, "failed", 'The link comes and goes.\nShorten the wires, or lower "speed_hz".'
        )
    else:
        yield Finding(subject, "failed", link.explain(counts.pop(), settings.count))


def _devices(chain: Chain, frame_bytes: int) -> str:
    if chain.simulated:
        return "It is simulated."
    if chain.wiring.spi == BITBANG:
        return f"Its lines on {chain.wiring.gpio} are free."
    from dm16x_bridge.wire.spidev_bus import message_limit

    limit = message_limit()
    text = f"{chain.wiring.spi} and its lines on {chain.wiring.gpio} are free."
    text += f"\nA frame is {frame_bytes} bytes, and the SPI buffer holds {limit}."
    if frame_bytes + link.MARKER_BYTES > limit:
        text += ' It goes in pieces; "spidev.bufsiz=65536" on the kernel\'s command line is faster.'
    return text
