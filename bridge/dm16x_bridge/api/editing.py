"""Reads, checks and saves the configuration file, for all routes that change it."""

import asyncio
import hashlib
import re
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

from aiohttp import web

from dm16x_bridge import encoding
from dm16x_bridge.config.load import is_missing, parse_config, read_file
from dm16x_bridge.config.model import BITBANG, SIMULATED, Config
from dm16x_bridge.config.problems import ConfigError, Problem
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state.files import replace_users_file
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import quoted

EDITING = web.AppKey("editing", asyncio.Lock)
_DEVICES = {
    "spi": rf"/dev/spidev[0-9]+\.[0-9]+|{SIMULATED}|{BITBANG}",
    "gpio": "/dev/gpiochip[0-9]+|header",
    "pwm": "/sys/class/pwm/pwmchip[0-9]+",
}


async def read(bridge: Bridge) -> bytes:
    """Returns the configuration file's bytes."""
    return await asyncio.to_thread(_content, bridge.file)


def text_of(bridge: Bridge, raw: bytes) -> str:
    """Decodes the file's bytes, or raises RefusedError with the line that cannot be read."""
    try:
        return encoding.decode(raw)[0]
    except encoding.EncodingError as error:
        raise RefusedError(f"{bridge.file}:{error.line}: {error}") from None


def revision_of(raw: bytes) -> str:
    """Returns a short hash of the file, by which an edit says what it was made from."""
    return hashlib.sha256(raw).hexdigest()[:16]


def listed(problems: list[Problem] | tuple[Problem, ...]) -> list[Json]:
    """Returns errors or warnings as JSON."""
    return [problem._asdict() for problem in problems]


def applied(config: Config, waiting: list[str]) -> Json:
    """Returns the answer to a reload. `waiting` names the settings that need a restart."""
    return {"warnings": listed(config.warnings), "needs_restart": waiting}


async def save(
    bridge: Bridge,
    content: bytes,
    revision: str,
    *,
    write: Callable[[], None] | None = None,
    allowed_paths: Collection[str] = (),
) -> Json:
    """Checks a new file, applies it and writes it. Call it with EDITING held.

    If the file cannot be written, the old one runs on. A caller that writes more than this file
    gives its own `write`, which raises RefusedError if it has changed nothing.
    """
    with bridge.gc_scheduler.making_lasting_objects():
        config = await checked(bridge, content, allowed_paths)
    running = bridge.rig.file
    await asyncio.to_thread(_read_if_unchanged, bridge.file, revision)
    waiting = await bridge.reload(config)
    try:
        await asyncio.to_thread(write or partial(_replace, bridge.file, content, revision))
    except RefusedError:
        await bridge.reload(running)
        raise
    await asyncio.to_thread(bridge.keep_as_last_good, content)
    return applied(config, waiting) | {"revision": revision_of(content)}


async def checked(bridge: Bridge, content: bytes, allowed_paths: Collection[str] = ()) -> Config:
    """Parses a file that came through the API, or raises ConfigError.

    Whoever holds the token may name devices and `allowed_paths`, but no other file of this machine.
    """
    config = await bridge.parser.run(parse_config, content, bridge.file.name)
    problems = []
    for key, path in _paths(config) - _paths(bridge.rig.file):
        if path not in allowed_paths and not re.fullmatch(_DEVICES.get(key, ""), path):
            line = content.count(b"\n", 0, max(content.find(path.encode()), 0)) + 1
            message = (
                f"{quoted(path)} is no usual device, so it can only be set in the file itself."
            )
            problems.append(Problem(line, message))
    if problems:
        raise ConfigError(bridge.file.name, problems)
    await bridge.check_api_address(config, content, bridge.file.name)
    return config


def _paths(config: Config) -> set[tuple[str, str]]:
    """Returns each device or file that a configuration names, with its key."""
    paths: set[tuple[str, str]] = set(config.api.tls or ())
    for chain in config.chains.values():
        paths |= {("spi", chain.wiring.spi), ("gpio", chain.wiring.gpio)}
        if (clock := chain.wiring.pwm_clock) and clock.pwm:
            paths.add(("pwm", clock.pwm))
    return paths


def _content(file: Path) -> bytes:
    """Reads the file. One that set-up has not written yet counts as empty."""
    return b"" if is_missing(file) else read_file(file)


def _read_if_unchanged(file: Path, revision: str) -> bytes:
    raw = _content(file)
    if revision_of(raw) != revision:
        raise RefusedError(
            "The file has changed since it was loaded. Load it again, and redo the edit."
        )
    return raw


def _replace(file: Path, content: bytes, revision: str) -> None:
    replace_users_file(file, content, _read_if_unchanged(file, revision))
