"""Defines the systemd command, and the rows-off command that its unit runs after a stop."""

import getpass
import os
import re
import subprocess
import sys
from pathlib import Path

import click

from dm16x_bridge.cli import common, installed_service
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.output.connection import turn_rows_off
from dm16x_bridge.realtime.scheduling import Priority
from dm16x_bridge.runtime.startup import read_startup
from dm16x_bridge.state.directory import default_directory
from dm16x_bridge.text import quoted

_UNIT_PATH = installed_service.UNIT_FOLDERS[0] / installed_service.UNIT_NAME
_RULES_PATH = Path("/etc/udev/rules.d/60-dm16x-bridge.rules")
_GROUPS = ("gpio", "spi")
_SUBSYSTEMS = ("spidev", "gpio", "pwm")
UDEV_RULES = """\
# Hands SPI, GPIO and PWM to the groups spi and gpio, as Raspberry Pi OS does and Debian does not.
SUBSYSTEM=="spidev", GROUP="spi", MODE="0660"
SUBSYSTEM=="gpio", KERNEL=="gpiochip*", GROUP="gpio", MODE="0660"
# PWM has no device file. A channel's files appear when it is exported, which counts as a change.
SUBSYSTEM=="pwm", ACTION!="remove", RUN+="/bin/chgrp -R gpio /sys%p"
SUBSYSTEM=="pwm", ACTION!="remove", RUN+="/bin/chmod -R g=u /sys%p"
"""
_UNIT = """\
[Unit]
Description=DM16x bridge: Art-Net, sACN and Home Assistant to LED drivers
Wants=modprobe@spidev.service
After=network.target modprobe@spidev.service
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={python} -m dm16x_bridge run {file}{options}
ExecReload=/bin/kill -HUP $MAINPID
ExecStopPost=-{python} -m dm16x_bridge rows-off {file}
Restart=always
RestartSec=2
TimeoutStartSec=300
WatchdogSec=30
LimitRTPRIO={priority}
{account}
StateDirectory=dm16x-bridge
StateDirectoryMode=0750
UMask=0077

CapabilityBoundingSet=
DeviceAllow=char-gpiochip rw
DeviceAllow=char-spi rw
# The same devices by number. systemd knows the name only if spidev is loaded before the service.
DeviceAllow=char-153 rw
DevicePolicy=closed
LockPersonality=yes
NoNewPrivileges=yes
PrivateTmp=yes
ProtectClock=yes
ProtectControlGroups=yes
ProtectHome=read-only
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
# A PWM clock is set here. The udev rules decide which files the service may write.
ReadWritePaths=-/sys/devices
ProtectProc=invisible
ProtectSystem=strict
{writable}
RemoveIPC=yes
RestrictAddressFamilies=AF_INET AF_INET6 AF_NETLINK AF_UNIX
RestrictNamespaces=yes
RestrictSUIDSGID=yes
SystemCallArchitectures=native
SystemCallErrorNumber=EPERM
SystemCallFilter=@system-service

[Install]
WantedBy=multi-user.target
"""


@click.command(
    epilog=common.examples("systemd ~/dm16x/bridge.yaml", "systemd ~/dm16x/bridge.yaml --install")
)
@common.file_argument
@click.option("--user", help="The account that runs the bridge. [default: yours, never root]")
@click.option("--install", is_flag=True, help="Write the unit and the udev rules. Needs sudo.")
@click.option("--force", is_flag=True, help="Replace an installed unit.")
def systemd(file: Path, user: str | None, install: bool, force: bool) -> None:
    """Print or install a hardened systemd unit that runs FILE."""
    if sys.platform != "linux":
        raise BridgeError("systemd needs Linux.")
    common.load_with_warnings(file)
    user = user or os.environ.get("SUDO_USER") or getpass.getuser()
    if not re.fullmatch(r"[\w.-]+", user):
        raise click.BadParameter("that is no account's name.", param_hint="--user")
    account = "DynamicUser=yes" if user == "root" else f"User={user}"
    groups = _GROUPS if install else _existing_groups()
    if groups:
        account += f"\nSupplementaryGroups={' '.join(groups)}"
    unit = unit_text(Path(sys.executable), file.resolve(), account)
    if not install:
        click.echo(unit, nl=False)
        return
    if os.geteuid() != 0:
        raise BridgeError('Only root can install it. Start with "sudo $(command -v dm16x-bridge)".')
    common.write_new(_UNIT_PATH, unit.encode(), force=force)
    _give_devices_to_groups()
    if os.path.isdir("/run/systemd/system"):
        _run("systemctl", "daemon-reload")
    click.echo(f'Wrote {_UNIT_PATH}. Start it with "sudo systemctl enable --now dm16x-bridge".')


def _existing_groups() -> list[str]:
    import grp  # Windows does not have it.

    return sorted({group.gr_name for group in grp.getgrall()}.intersection(_GROUPS))


def _give_devices_to_groups() -> None:
    for group in _GROUPS:
        _run("groupadd", "--force", "--system", group)
    _RULES_PATH.parent.mkdir(parents=True, exist_ok=True)
    common.write_new(_RULES_PATH, UDEV_RULES.encode(), force=True)
    if os.path.exists("/run/udev/control"):
        _run("udevadm", "control", "--reload")
        _run("udevadm", "trigger", *(f"--subsystem-match={name}" for name in _SUBSYSTEMS))


def _run(*command: str) -> None:
    try:
        subprocess.run(command, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise BridgeError(f'"{" ".join(command)}" failed, so the service is not ready.') from error


def unit_text(python: Path, file: Path, account: str, *, setup: bool = False) -> str:
    """Returns the unit that runs `file`. `account` holds its lines on the user and the groups."""
    # The page saves the file only in a writable folder. A home folder or /etc is too much to open.
    is_shared_folder = len(file.parent.parts) <= 2 or file.parent.parent == Path("/home")
    if is_shared_folder:
        writable = "# To edit it from the web page, give the file a folder of its own."
    else:
        writable = f"ReadWritePaths={_quoted(file.parent)}"
    return _UNIT.format(
        python=_quoted(python),
        file=_quoted(file).replace("$", "$$"),
        options=" --setup" if setup else "",
        account=account,
        priority=int(max(Priority)),
        writable=writable,
    )


@click.command("rows-off", epilog=common.examples("rows-off bridge.yaml"))
@common.file_argument
def rows_off(file: Path) -> None:
    """Turn off the rows of FILE's matrices, after all the bridge's processes were killed."""
    # If the file was refused, the service ran the last one that worked.
    is_service = "STATE_DIRECTORY" in os.environ
    startup = read_startup(
        file, default_directory(), may_be_new=is_service, tolerates_failures=is_service
    )
    problems = []
    for chain in startup.config.chains.values():
        try:
            turn_rows_off(chain)
        except BridgeError as error:
            problems.append(f"Chain {quoted(chain.id)}: {error}")
    if problems:
        raise BridgeError("\n".join(problems))


def _quoted(path: Path) -> str:
    if not str(path).isprintable():
        raise BridgeError("The path has a control character in it. Rename the file.")
    return '"' + re.sub(r'["\\]', r"\\\g<0>", str(path)).replace("%", "%%") + '"'
