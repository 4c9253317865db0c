"""Reads what systemd's unit says of the installed service: its file and its account."""

import os
import shlex
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.realtime.scheduling import Priority

STATE_DIRECTORY = Path("/var/lib/dm16x-bridge")
UNIT_NAME = "dm16x-bridge.service"
# The first unit hides the second. "systemd --install" writes the first, and the package the second.
UNIT_FOLDERS = (Path("/etc/systemd/system"), Path("/usr/lib/systemd/system"))
_NOBODY = 65534


class Account(NamedTuple):
    """Describes the user and the groups that the service runs as."""

    name: str
    uid: int
    gid: int
    groups: list[int]

    def become(self) -> None:
        """Gives up root's rights for those of the service, for the rest of this process."""
        import resource

        with suppress(OSError, ValueError):  # A container may not allow it.
            resource.setrlimit(resource.RLIMIT_RTPRIO, (max(Priority), max(Priority)))
        os.setgroups(self.groups)
        os.setgid(self.gid)
        os.setuid(self.uid)


def is_installed() -> bool:
    return bool(_unit_files())


def configuration_file() -> Path | None:
    """Returns the file that the service runs, or None if no service is installed."""
    with suppress(ValueError, IndexError):
        words = shlex.split(_settings("ExecStart")[-1])
        return Path(words[words.index("run") + 1].replace("%%", "%").replace("$$", "$"))
    return None


def account() -> Account:
    """Returns the service's account. If the unit names none, it is the owner of its state."""
    import grp  # Windows has neither.
    import pwd

    groups = []
    for group in " ".join(_settings("SupplementaryGroups")).split():
        with suppress(KeyError):
            groups.append(grp.getgrnam(group).gr_gid)
    if users := _settings("User"):
        try:
            user = pwd.getpwnam(users[-1])
        except KeyError:
            raise BridgeError(
                f'The service runs as "{users[-1]}", but there is no such account.\n'
                "Install the service again."
            ) from None
    else:
        uid, gid = _owner_of_state()
        try:
            user = pwd.getpwuid(uid)
        except KeyError:  # systemd makes up an account for each run.
            return Account("dm16x-bridge", uid, gid, groups)
    groups += os.getgrouplist(user.pw_name, user.pw_gid)
    return Account(user.pw_name, user.pw_uid, user.pw_gid, groups)


def _owner_of_state() -> tuple[int, int]:
    try:
        folder = STATE_DIRECTORY.stat()
    except OSError:
        return _NOBODY, _NOBODY
    return folder.st_uid, folder.st_gid


def _unit_files() -> list[Path]:
    """Returns the unit, followed by the overrides that an administrator has added to it."""
    for folder in UNIT_FOLDERS:
        if os.path.isfile(folder / UNIT_NAME):
            return [folder / UNIT_NAME, *sorted(UNIT_FOLDERS[0].glob(f"{UNIT_NAME}.d/*.conf"))]
    return []


def _settings(name: str) -> list[str]:
    """Returns each value that the unit gives a setting. An empty one clears those before it."""
    values: list[str] = []
    for file in _unit_files():
        with suppress(OSError):
            for line in file.read_text(errors="replace").splitlines():
                key, _, value = line.partition("=")
                if key.strip() == name:
                    values = [*values, value.strip()] if value.strip() else []
    return values
