"""Works out the address at which a person opens the page."""

from urllib.parse import quote

from dm16x_bridge.config import schema
from dm16x_bridge.inputs.sockets import interfaces


def page_link(api: schema.Api, token: str | None = None, host: str | None = None) -> str:
    """Returns the page's URL.

    The token comes after a #, so a browser sends it to no server.
    """
    if not host:
        host = reachable_address() if interfaces.is_wildcard(api.host) else api.host
    if ":" in host:
        host = f"[{host}]"
    scheme = "https" if api.tls else "http"
    fragment = f"#token={quote(token, safe='')}" if token else ""
    return f"{scheme}://{host}:{api.port}/{fragment}"


def reachable_address() -> str:
    """Returns an IPv4 address at which other machines reach this one, or else the loopback's."""
    for interface in interfaces.scan():
        for address in interface.ipv4:
            if not address.is_loopback:
                return str(address.ip)
    return "127.0.0.1"
