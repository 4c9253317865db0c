"""The doctor command."""

import errno
import getpass
import os
import socket
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click

from dm16x_bridge.cli import common
from dm16x_bridge.cli.doctor_chains import Finding, check_chain
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.frames import COMPILED
from dm16x_bridge.network import interfaces, sockets
from dm16x_bridge.state.store import Store
from dm16x_bridge.system import scheduling
from dm16x_bridge.system.scheduling import Rank

_BYTES_A_PACKET = 2304  # What Linux may charge a socket's buffer for one datagram.
_TRIAL_BLOCKS = 32


@click.command(epilog=common.examples("doctor bridge.yaml"))
@click.argument("file", type=common.PATH, default="bridge.yaml")
@common.json_option
@common.state_option
def doctor(file: Path, as_json: bool, state_dir: Path | None) -> None:
    """Check the devices, ports and wiring that FILE needs. Stop the bridge first."""
    config = common.load_with_warnings(file)
    findings = [_state(common.find_store(state_dir)), _frame_path(), *_priority(), *_ports(config)]
    for chain in config.chains.values():
        findings += check_chain(chain)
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
    try:
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            for _ in range(_TRIAL_BLOCKS):
                trial.write(os.urandom(4096))  # A file system may store zeros in no room at all.
            os.fsync(trial.fileno())
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "Free some room there, or give" if full else "Give"
        cause = f"{store.directory} cannot be written: {error.strerror}."
        return Finding("State", "failed", f"{cause}\n{remedy} another --state-dir.")
    return Finding("State", "ok", f"{store.directory} can be written.")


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
    for name, (host, port) in config.ports.items():
        subject = f"Port {port} ({name})"
        try:
            if not interfaces.is_here(host, found):
                raise BridgeError(interfaces.not_here(host))
            if name == "api":
                sockets.bind_tcp(host, port).close()
                yield Finding(subject, "ok", "It is free.")
                continue
            udp, shared = sockets.bind_udp(host, port, name)
        except BridgeError as error:
            yield Finding(subject, "failed", str(error))
            continue
        with udp:
            packets = udp.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // _BYTES_A_PACKET
        if shared:
            yield Finding(subject, "warning", sockets.SHARED.format(port=port))
        elif packets < len(config.universes):
            remedy = f'Run "sudo sysctl net.core.rmem_max={sockets.RECEIVE_BUFFER}".'
            yield Finding(
                subject,
                "warning",
                f"Its buffer holds a burst of only {packets} universes.\n{remedy}",
            )
        else:
            yield Finding(subject, "ok", f"It is free, and can buffer {packets} packets.")
