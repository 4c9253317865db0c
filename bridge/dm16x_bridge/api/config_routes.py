"""Routes that read, check, edit and reload the configuration file."""

import asyncio
import hashlib
import re
from pathlib import Path

from aiohttp import web

from dm16x_bridge import encoding
from dm16x_bridge.api.bodies import CheckBody, ConfigBody
from dm16x_bridge.api.routing import route
from dm16x_bridge.config.load import parse_config, read_file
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


@route("GET", "/api/v1/config")
async def read_config(bridge: Bridge, _: web.Request) -> Json:
    """The configuration file's text, and the revision that an edit has to name."""
    raw = await asyncio.to_thread(read_file, bridge.file)
    try:
        return {
            "file": bridge.file.name,
            "text": encoding.decode(raw)[0],
            "revision": _revision(raw),
        }
    except encoding.EncodingError as error:
        raise RefusedError(f"{bridge.file}:{error.line}: {error}") from None


@route("POST", "/api/v1/config/check", CheckBody)
async def check_config(bridge: Bridge, request: web.Request, body: CheckBody) -> Json:
    """Lists a text's errors and warnings by line, and changes nothing."""
    try:
        async with request.app[EDITING]:
            config = await _checked(bridge, body.text)
    except ConfigError as error:
        return {"errors": listed(error.problems), "warnings": []}
    return {"errors": [], "warnings": listed(config.warnings)}


@route("PUT", "/api/v1/config", ConfigBody)
async def edit_config(bridge: Bridge, request: web.Request, body: ConfigBody) -> Json:
    """Checks, applies and saves a text. The file before it is kept as FILE.previous."""
    async with request.app[EDITING]:
        with bridge.garbage.lasting():
            config, running = await _checked(bridge, body.text), bridge.rig.file
        await asyncio.to_thread(_unchanged, bridge.file, body.revision)
        waiting = await bridge.reload(config)
        try:
            await asyncio.to_thread(_replace, bridge.file, body.text.encode(), body.revision)
        except RefusedError:
            await bridge.reload(running)
            raise
    return _applied(config, waiting) | {"revision": _revision(body.text.encode())}


@route("POST", "/api/v1/reload")
async def reload_config(bridge: Bridge, request: web.Request) -> Json:
    """Applies the file as it is on disk now."""
    async with request.app[EDITING]:
        return _applied(*await bridge.reload_file())


def listed(problems: list[Problem] | tuple[Problem, ...]) -> list[Json]:
    return [problem._asdict() for problem in problems]


def _applied(config: Config, waiting: list[str]) -> Json:
    return {"warnings": listed(config.warnings), "needs_restart": waiting}


def _revision(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()[:16]


async def _checked(bridge: Bridge, text: str) -> Config:
    """Whoever holds the token may name devices, but no other file of this machine."""
    config = await bridge.parser.run(parse_config, text.encode(), bridge.file.name)
    problems = []
    for key, path in _paths(config) - _paths(bridge.rig.file):
        if not re.fullmatch(_DEVICES.get(key, ""), path):
            line = text.count("\n", 0, max(text.find(path), 0)) + 1
            message = (
                f"{quoted(path)} is no usual device, so it can only be set in the file itself."
            )
            problems.append(Problem(line, message))
    if problems:
        raise ConfigError(bridge.file.name, problems)
    return config


def _paths(config: Config) -> set[tuple[str, str]]:
    paths: set[tuple[str, str]] = set(config.api.tls or ())
    for chain in config.chains.values():
        paths |= {("spi", chain.wiring.spi), ("gpio", chain.wiring.gpio)}
        if (clock := chain.wiring.pwm_clock) and clock.pwm:
            paths.add(("pwm", clock.pwm))
    return paths


def _unchanged(file: Path, revision: str) -> bytes:
    raw = read_file(file)
    if _revision(raw) != revision:
        raise RefusedError(
            "The file has changed since it was loaded. Load it again, and redo the edit."
        )
    return raw


def _replace(file: Path, content: bytes, revision: str) -> None:
    replace_users_file(file, content, _unchanged(file, revision))
