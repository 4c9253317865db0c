"""The address at which a person opens the page."""

from urllib.parse import quote

from dm16x_bridge.config import schema
from dm16x_bridge.inputs.sockets import interfaces


def page_link(api: schema.Api, token: str | None = None, host: str | None = None) -> str:
    """The token comes after a #, so a browser sends it to no server."""
    if not host and interfaces.is_wildcard(api.host):
        found = (str(a.ip) for own in interfaces.scan() for a in own.ipv4 if not a.is_loopback)
        host = next(found, "127.0.0.1")
    host = host or api.host
    link = f"http{'s' * bool(api.tls)}://{f'[{host}]' if ':' in host else host}:{api.port}/"
    return link + (f"#token={quote(token, safe='')}" if token else "")
