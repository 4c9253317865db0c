"""The systemd command, and the one that its unit runs after a stop."""

import getpass
import os
import re
import sys
from pathlib import Path

import click

from dm16x_bridge.cli import common
from dm16x_bridge.config.load import load_config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.output.connection import turn_rows_off
from dm16x_bridge.system.scheduling import Rank
from dm16x_bridge.text import quoted

_UNIT_PATH = Path("/etc/systemd/system/dm16x-bridge.service")
_UNIT = """\
[Unit]
Description=DM16x bridge: Art-Net, sACN and Home Assistant to LED drivers
After=network.target
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={python} -m dm16x_bridge run {file}{options}
ExecReload=/bin/kill -HUP $MAINPID
ExecStopPost=-{python} -m dm16x_bridge rows-off {file}
Restart=always
RestartSec=2
WatchdogSec=30
LimitRTPRIO={priority}
{account}
StateDirectory=dm16x-bridge
StateDirectoryMode=0750
UMask=0077

CapabilityBoundingSet=
DeviceAllow=char-gpiochip rw
DeviceAllow=char-spi rw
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
ProtectKernelTunables={tunables}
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
@click.option("--install", is_flag=True, help=f"Write {_UNIT_PATH}. Needs sudo.")
@click.option("--force", is_flag=True, help="Replace an installed unit.")
def systemd(file: Path, user: str | None, install: bool, force: bool) -> None:
    """Print or install a hardened systemd unit that runs FILE."""
    if sys.platform != "linux":
        raise BridgeError("systemd needs Linux.")
    import grp

    config, file = common.load_with_warnings(file), file.resolve()
    user = user or os.environ.get("SUDO_USER") or getpass.getuser()
    if not re.fullmatch(r"[\w.-]+", user):
        raise click.BadParameter("that is no account's name.", param_hint="--user")
    account = "DynamicUser=yes" if user == "root" else f"User={user}"
    if groups := sorted({"spi", "gpio"} & {group.gr_name for group in grp.getgrall()}):
        account += f"\nSupplementaryGroups={' '.join(groups)}"
    clocks = filter(None, (chain.wiring.pwm_clock for chain in config.chains.values()))
    uses_pwm = any(clock.pwm or clock.gpio is not None for clock in clocks)
    unit = unit_text(Path(sys.executable), file, account, uses_pwm=uses_pwm)
    if install:
        common.write_new(_UNIT_PATH, unit.encode(), force=force)
        click.echo(f'Wrote {_UNIT_PATH}. Start it with "sudo systemctl enable --now dm16x-bridge".')
    else:
        click.echo(unit, nl=False)


def unit_text(
    python: Path, file: Path, account: str, *, uses_pwm: bool, setup: bool = False
) -> str:
    # The page saves the file only in a writable folder. A home folder or /etc is too much to open.
    shared = len(file.parent.parts) <= 2 or file.parent.parent == Path("/home")
    return _UNIT.format(
        python=_quoted(python),
        file=_quoted(file).replace("$", "$$"),
        options=" --setup" * setup,
        account=account,
        priority=int(max(Rank)),
        tunables="no" if uses_pwm else "yes",
        writable="# To edit it from the web page, give the file a folder of its own."
        if shared
        else f"ReadWritePaths={_quoted(file.parent)}",
    )


@click.command("rows-off", epilog=common.examples("rows-off bridge.yaml"))
@common.file_argument
def rows_off(file: Path) -> None:
    """Turn off the rows of FILE's matrices, after all the bridge's processes were killed."""
    problems = []
    for chain in load_config(file).chains.values():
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
