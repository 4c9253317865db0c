"""Defines the doctor command, which checks the machine and the wiring."""

import errno
import importlib
import os
import shlex
import socket
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click

from dm16x_bridge import installation
from dm16x_bridge.cli import common, installed_service, local_bridge
from dm16x_bridge.commissioning.doctor_chains import Finding, check_chain
from dm16x_bridge.config import schema
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.frames import COMPILED
from dm16x_bridge.inputs.sockets import interfaces, opening
from dm16x_bridge.realtime import scheduling
from dm16x_bridge.realtime.scheduling import Priority
from dm16x_bridge.runtime import api_listener
from dm16x_bridge.state import ownership
from dm16x_bridge.state.directory import StateDirectory, default_directory

_BYTES_A_PACKET = 2304  # What Linux may charge a socket's buffer for one datagram.
_TRIAL_BLOCKS = 32
_LOADED_LATER = (
    "dm16x_bridge.output.scan.process",
    "dm16x_bridge.hardware.linux.claim",
    "dm16x_bridge.hardware.linux.opening",
    "encodings.idna",
    "encodings.utf_8_sig",
)


@click.command(epilog=common.examples("doctor", "doctor bridge.yaml"))
@common.file_argument
@common.json_option
@common.state_option
def doctor(file: Path, as_json: bool, state_dir: Path | None) -> None:
    """Check the devices, ports and wiring that FILE needs. Stop the bridge first.

    Under sudo, it checks with the rights of the installed service, not with root's.
    """
    store = local_bridge.find_store(state_dir)
    is_services_file = _is_same(file, local_bridge.find_file(store))
    if (
        local_bridge.is_the_services(store)
        and ownership.is_closed_to_us(store)
        and not is_services_file
    ):
        store = StateDirectory(default_directory())  # It is a file that this user runs by hand.
    local_bridge.require_access(store)
    config = common.load_with_warnings(file)
    findings = []
    if local_bridge.is_the_services(store) and os.geteuid() == 0:
        findings.append(_become_the_service())
        findings += _check_file_rights(file, is_in_use=is_services_file)
    findings += [_check_state(store), _check_frame_path(), *_check_priority()]
    if ownership.in_use(store) and is_services_file:
        findings.append(Finding("Ports", "warning", "Not checked, since that bridge has them."))
    else:
        findings += [*_check_ports(config), _check_api(config.api)]
    for chain in config.chains.values():
        findings += check_chain(chain)
    if as_json:
        common.print_json({"checks": [finding._asdict() for finding in findings]})
    else:
        for subject, result, detail in findings:
            click.echo(f"{result:8}{subject}: " + detail.replace("\n", "\n" + " " * 8))
    sys.exit(any(finding.result == "failed" for finding in findings))


def _is_same(file: Path, other: Path | None) -> bool:
    return other is not None and os.path.realpath(file) == os.path.realpath(other)


def _become_the_service() -> Finding:
    account = installed_service.account()
    for module in _LOADED_LATER:  # The service's account may not be able to read this program.
        importlib.import_module(module)
    account.become()
    return Finding(
        "Account", "ok", f'These checks have the rights of the service, "{account.name}".'
    )


def _check_file_rights(file: Path, *, is_in_use: bool) -> Iterator[Finding]:
    if not os.access(file, os.R_OK):
        remedy = "Move it to a folder that the service may enter."
        if os.path.exists(file):
            remedy = f'Run "sudo chown {_account_name()} {shlex.quote(str(file))}".'
        yield Finding("File", "failed", f"The service may not read {file}.\n{remedy}")
    elif is_in_use and not os.access(file.resolve().parent, os.W_OK):
        cause = f"The page cannot save {file}, since the service may not write to its folder."
        yield Finding("File", "warning", f"{cause}\nGive the file a folder that the service owns.")


def _check_state(store: StateDirectory) -> Finding:
    if ownership.in_use(store):
        pid, _ = ownership.owner(store)
        running = f"A bridge is running (pid {pid}), and holds its ports and devices."
        is_service = local_bridge.is_the_services(store)
        how = ' with "sudo systemctl stop dm16x-bridge"' if is_service else ""
        remedy = f'Stop it first{how}, or use "{installation.command("status")}".'
        return Finding("State", "warning", f"{running}\n{remedy}")
    folders = (store.directory, *store.directory.absolute().parents)
    nearest = next(folder for folder in folders if os.path.exists(folder))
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


def _check_frame_path() -> Finding:
    if COMPILED:
        return Finding("Frame path", "ok", "It is compiled.")
    how = 'Installed with "DM16X_COMPILE=1" set, it is compiled and faster.'
    return Finding("Frame path", "ok", f"It is plain Python. {installation.why_plain() or how}")


def _check_priority() -> Iterator[Finding]:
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
        f'"{_account_name()} - rtprio {max(Priority)}" to /etc/security/limits.conf, '
        "and log in again.\n"
        "In a container, grant the capability SYS_NICE.",
    )


def _account_name() -> str:
    import pwd  # Windows does not have it.

    try:
        return pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:
        return str(os.geteuid())


def _check_ports(config: Config) -> Iterator[Finding]:
    found = interfaces.scan()
    for name, section in config.inputs.items():
        host = section.host
        port = section.port
        subject = f"Port {port} ({name})"
        try:
            if not interfaces.is_here(host, found):
                raise BridgeError(interfaces.not_here(host))
            udp, shared = opening.bind_udp(host, port, name)
        except BridgeError as error:
            yield Finding(subject, "failed", str(error))
            continue
        with udp:
            packets = udp.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // _BYTES_A_PACKET
        if shared:
            yield Finding(subject, "warning", opening.SHARED.format(port=port))
        elif packets < len(config.universes):
            remedy = f'Run "sudo sysctl net.core.rmem_max={opening.RECEIVE_BUFFER}".'
            yield Finding(
                subject,
                "warning",
                f"Its buffer holds a burst of only {packets} universes.\n{remedy}",
            )
        else:
            yield Finding(subject, "ok", f"It is free, and can buffer {packets} packets.")


def _check_api(api: schema.Api) -> Finding:
    subject = f"Port {api.port} (api)"
    if obstacles := api_listener.obstacles(api):
        return Finding(subject, "failed", "\n".join(obstacles.values()))
    return Finding(subject, "ok", "It is free.")
