"""The machine's network interfaces."""

import ipaddress
import socket
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import ifaddr

MAX_INTERFACES = 16


class Interface(NamedTuple):
    name: str
    number: int
    ipv4: tuple[ipaddress.IPv4Interface, ...]
    ipv6: tuple[str, ...]

    def has(self, host: str) -> bool:
        host = "127.0.0.1" if host.startswith("127.") else host
        return host in self.ipv6 or any(str(own.ip) == host for own in self.ipv4)


def is_wildcard(host: str) -> bool:
    return host in ("0.0.0.0", "::")


def is_here(host: str, interfaces: tuple[Interface, ...]) -> bool:
    return is_wildcard(host) or any(interface.has(host) for interface in interfaces)


def not_here(host: str) -> str:
    return f'No interface has the address {host} yet. If none will, correct "host" in the file.'


def scan() -> tuple[Interface, ...]:
    """Those with an IPv4 address come first."""
    found = []
    for adapter in ifaddr.get_adapters():
        ipv4 = [ipaddress.IPv4Interface((a.ip, a.network_prefix)) for a in adapter.ips if a.is_IPv4]
        ipv6 = [a.ip[0] for a in adapter.ips if a.is_IPv6]
        found.append(Interface(adapter.name, adapter.index or 0, tuple(ipv4), tuple(ipv6)))
    return tuple(sorted(found, key=lambda own: (not own.ipv4, own.number))[:MAX_INTERFACES])


def address_towards(peer: str) -> str:
    """Ours on the route to a peer. Connecting a UDP socket sends nothing."""
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((peer, 9))
        return str(probe.getsockname()[0])
    return "0.0.0.0"


def mac_of(interfaces: tuple[Interface, ...], host: str) -> bytes:
    """Zeros, as Art-Net asks, where it cannot be told."""
    for interface in interfaces:
        if interface.has(host):
            with suppress(OSError, ValueError):
                text = Path("/sys/class/net", interface.name, "address").read_text()
                return bytes.fromhex(text.replace(":", ""))[:6]
    return bytes(6)
