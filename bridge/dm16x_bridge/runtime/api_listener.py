"""Opens the socket of the API and the page, and tells beforehand whether an address will work."""

import errno
import socket
import ssl
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dm16x_bridge.config import schema
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.sockets import interfaces, opening

LOOPBACK = "127.0.0.1"
ADDRESS_KEYS = ("host", "port", "tls")
_SPARE_PORTS = range(schema.API_PORT, schema.API_PORT + 10)
# The Fetch standard's "bad ports", apart from those below 1024.
_PORTS_THAT_BROWSERS_BLOCK = frozenset(
    {1719, 1720, 1723, 2049, 3659, 4045, 4190, 5060, 5061, 6000, 6566, 6679, 6697, 10080}
).union(range(6665, 6670))


class ApiListener(NamedTuple):
    """Holds the API's listening socket, with the address that it really has."""

    address: schema.Api  # Where it really listens, which differs from the file after a failure.
    socket: socket.socket
    tls: ssl.SSLContext | None
    failure: str | None = None  # Why the file's address could not be used.


def open_listener(wanted: schema.Api, opened: socket.socket | None = None) -> ApiListener:
    """Listens where the file says, or raises BridgeError. Uses `opened` if it is that socket."""
    tls = _tls_context(wanted.tls)
    if opened and opened.getsockname()[:2] == (wanted.host, wanted.port):
        return ApiListener(wanted, opened, tls)
    if opened:
        opened.close()
    return ApiListener(wanted, opening.bind_tcp(wanted.host, wanted.port), tls)


def open_substitute(wanted: schema.Api, failure: BridgeError, last_port: int | None) -> ApiListener:
    """Listens as near to the file's address as it can, so that the owner can still reach the page.

    If the file's certificate cannot be used, only this machine is served.
    """
    try:
        tls = _tls_context(wanted.tls)
    except BridgeError:
        tls = None
        wanted = wanted.model_copy(update={"host": LOOPBACK, "tls": None})
    for host in (wanted.host, LOOPBACK):
        for port in (wanted.port, last_port or schema.API_PORT, *_SPARE_PORTS):
            with suppress(BridgeError):
                address = wanted.model_copy(update={"host": host, "port": port})
                return ApiListener(address, opening.bind_tcp(host, port), tls, str(failure))
    raise failure


def differences(one: schema.Api, other: schema.Api) -> list[str]:
    """Returns the keys in which two addresses differ."""
    return [key for key in ADDRESS_KEYS if getattr(one, key) != getattr(other, key)]


def obstacles(wanted: schema.Api, in_use: schema.Api | None = None) -> dict[str, str]:
    """Returns why the API could not listen at `wanted`, by key. It now listens at `in_use`."""
    by_key = {}
    is_new_port = in_use is None or wanted.port != in_use.port
    if problem := tls_problem(wanted.tls):
        by_key["tls"] = problem
    if not interfaces.is_here(wanted.host, interfaces.scan()):
        by_key["host"] = (
            f"This machine has no address {wanted.host}, so the page could not be reached.\n"
            "Use one of its addresses, or 0.0.0.0 for all of them."
        )
    elif is_new_port and (problem := _port_problem(wanted)):
        by_key["port"] = problem
    return by_key


def _port_problem(wanted: schema.Api) -> str | None:
    if wanted.port in _PORTS_THAT_BROWSERS_BLOCK:
        return (
            f"Browsers refuse to open port {wanted.port}, so the page could not be reached.\n"
            f'Set another "api.port", such as {schema.API_PORT}.'
        )
    try:
        opening.bind_tcp(wanted.host, wanted.port).close()
    except BridgeError as error:
        return str(error)
    return None


def tls_problem(settings: schema.Tls | None) -> str | None:
    """Returns why a certificate and its key cannot be used, or None if they can."""
    try:
        _tls_context(settings)
    except BridgeError as error:
        return str(error)
    return None


def _tls_context(settings: schema.Tls | None) -> ssl.SSLContext | None:
    if settings is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        for path in (settings.certificate, settings.key):
            if not stat.S_ISREG(Path(path).stat().st_mode):  # Reading a pipe would never end.
                raise OSError(errno.EINVAL, f"{path} is not an ordinary file")
        context.load_cert_chain(settings.certificate, settings.key, password="")
    except OSError as error:
        raise BridgeError(
            f"Cannot use the certificate {settings.certificate} with the key {settings.key}: "
            f"{error.strerror}.\nBoth must be readable PEM files, the key without a password."
        ) from error
    return context
