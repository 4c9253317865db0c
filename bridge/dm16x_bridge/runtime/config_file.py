"""Reads the running bridge's configuration file, and checks what is to take its place."""

import asyncio
import hashlib
import re
from collections.abc import Collection

from dm16x_bridge import encoding
from dm16x_bridge.config.load import is_missing, parse_config, read_file
from dm16x_bridge.config.model import BITBANG, SIMULATED, Config
from dm16x_bridge.config.problems import ConfigError, Problem
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.runtime import api_listener
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.text import quoted

_DEVICES = {
    "spi": rf"/dev/spidev[0-9]+\.[0-9]+|{SIMULATED}|{BITBANG}",
    "gpio": "/dev/gpiochip[0-9]+|header",
    "pwm": "/sys/class/pwm/pwmchip[0-9]+",
}


async def read(bridge: Bridge) -> bytes:
    """Returns the file's bytes. One that set-up has not written yet counts as empty."""
    file = bridge.file
    return await asyncio.to_thread(lambda: b"" if is_missing(file) else read_file(file))


def text_of(bridge: Bridge, raw: bytes) -> str:
    """Decodes the file's bytes, or raises RefusedError with the line that cannot be read."""
    try:
        return encoding.decode(raw)[0]
    except encoding.EncodingError as error:
        raise RefusedError(f"{bridge.file}:{error.line}: {error}") from None


def revision_of(raw: bytes) -> str:
    """Returns a short hash of the file, by which an edit says what it was made from."""
    return hashlib.sha256(raw).hexdigest()[:16]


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
    await check_api_address(bridge, config, content, bridge.file.name)
    return config


async def check_api_address(bridge: Bridge, config: Config, content: bytes, name: str) -> None:
    """Raises ConfigError if `config` moves the API to an address where it could not start."""
    if api_listener.differences(config.api, bridge.rig.file.api):
        await asyncio.to_thread(bridge.api_address.check, config.api, content, name)


def _paths(config: Config) -> set[tuple[str, str]]:
    """Returns each device or file that a configuration names, with its key."""
    paths: set[tuple[str, str]] = set(config.api.tls or ())
    for chain in config.chains.values():
        paths |= {("spi", chain.wiring.spi), ("gpio", chain.wiring.gpio)}
        if (clock := chain.wiring.pwm_clock) and clock.pwm:
            paths.add(("pwm", clock.pwm))
    return paths
