"""Closes whatever a refused file does not allow, in the configuration that runs in its place.

What cannot be read counts as not allowed. The page is never closed: at the least, it serves this
machine.
"""

import json
from collections.abc import Container
from dataclasses import replace
from typing import Any, TypeVar

from dm16x_bridge.config import schema
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.config.salvage import GUARDS, Statement
from dm16x_bridge.inputs.sockets.interfaces import is_wildcard
from dm16x_bridge.runtime.api_listener import LOOPBACK

Protocol = TypeVar("Protocol", schema.ArtNet, schema.Sacn, schema.Ddp)
_TLS_KEYS = ("tls", *schema.Tls.model_fields)


def narrowed(
    config: Config, statements: list[Statement], *, takes_ports: bool, unedited: Container[str] = ()
) -> Config:
    """Returns `config` with nothing open that the statements close. It may take their ports.

    The sections in `unedited` stay as they are.
    """

    def about(section: str) -> list[Statement]:
        return [one for one in statements if one.section == section and section not in unedited]

    # DDP is off in a file that leaves it out.
    ddp = config.ddp if about("ddp") or "ddp" in unedited else None
    return replace(
        config,
        discovery=config.discovery and all(_read(one) for one in about("discovery")),
        api=_narrowed_api(config.api, about("api"), takes_ports),
        artnet=_narrowed_protocol(config.artnet, about("artnet"), takes_ports),
        sacn=_narrowed_protocol(config.sacn, about("sacn"), takes_ports),
        ddp=_narrowed_protocol(ddp, about("ddp"), takes_ports),
    )


def _narrowed_protocol(
    section: Protocol | None, statements: list[Statement], takes_ports: bool
) -> Protocol | None:
    if section is None:
        return None
    changes = dict(section)
    for statement in statements:
        key = statement.key
        value = _read(statement)
        if value is None:
            if key in GUARDS or key not in changes or not statement.is_readable:
                return None
        elif key == "host":
            changes[key] = _narrower_host(changes[key], value)
        elif key == "allow" and value:
            changes[key] = _common_subnets(changes[key], value) if changes[key] else value
            if not changes[key]:
                return None
        elif (key, value) in (("locked", True), ("multicast", False)):
            changes[str(key)] = value
        elif key == "port" and takes_ports:
            changes[key] = value
    return section.model_copy(update=changes)


def _narrowed_api(api: schema.Api, statements: list[Statement], takes_ports: bool) -> schema.Api:
    changes = dict(api)
    is_in_doubt = False
    if tls := {one.key: one.value for one in statements if one.key in _TLS_KEYS}:
        tls.pop("tls", None)
        stated = _read(Statement("api", "tls", {str(key): value for key, value in tls.items()}))
        changes["tls"] = stated or api.tls
        is_in_doubt = changes["tls"] is None
    for statement in statements:
        key = statement.key
        if key in _TLS_KEYS:
            continue
        value = _read(statement)
        if key == "token":
            changes[key] = value  # The last good file's token may have been meant to go.
        if value is None:
            is_in_doubt |= key != "port" or not statement.is_readable
        elif key == "host":
            changes[key] = _narrower_host(changes[key], value)
        elif key == "port" and takes_ports:
            changes[key] = value
    if is_in_doubt:
        changes["host"] = LOOPBACK
    return api.model_copy(update=changes)


def _read(statement: Statement) -> Any:
    """Returns a statement's value as the file's check reads it, or None if it is wrong or off."""
    section, key, value, is_readable = statement
    if not is_readable:
        return None
    stated = value if key is None else {key: value}
    try:
        config = parse_config(json.dumps({section: stated or {}}).encode(), may_be_empty=True)
    except ConfigError:
        return None
    found = getattr(config, section)
    return found if key is None else getattr(found, key)


def _narrower_host(running: str, stated: str) -> str:
    return running if is_wildcard(stated) and not is_wildcard(running) else stated


def _common_subnets(some: tuple[Any, ...], others: tuple[Any, ...]) -> tuple[Any, ...]:
    """Returns the subnets that lie in both lists. Of two that overlap, one holds the other."""
    pairs = ((one, other) for one in some for other in others if one.overlaps(other))
    return tuple(max(pair, key=lambda subnet: subnet.prefixlen) for pair in pairs)
