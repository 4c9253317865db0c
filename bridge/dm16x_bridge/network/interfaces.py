"""The machine's network interfaces."""

import ipaddress
import socket
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import ifaddr

_OF_CONTAINERS = ("veth", "docker", "br-", "virbr", "hassio", "lxc", "cni", "podman")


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
    """Those that a console is likeliest to be on come first."""
    numbers = {name: number for number, name in socket.if_nameindex()}
    found: dict[str, Interface] = {}
    for adapter in ifaddr.get_adapters():
        # An alias is listed under its label, which starts with its interface's name.
        owners = [name for name in numbers if adapter.name.startswith(name)]
        name = max(owners, key=len) if owners and not adapter.index else adapter.name
        name = name.partition(":")[0]
        own = found.get(name) or Interface(name, numbers.get(name, adapter.index or 0), (), ())
        ipv4 = [ipaddress.IPv4Interface((a.ip, a.network_prefix)) for a in adapter.ips if a.is_IPv4]
        ipv6 = [a.ip[0] for a in adapter.ips if a.is_IPv6]
        found[name] = own._replace(ipv4=(*own.ipv4, *ipv4), ipv6=(*own.ipv6, *ipv6))
    return tuple(sorted(found.values(), key=_rank))


def _rank(own: Interface) -> tuple[bool, bool, int]:
    return own.name.startswith(_OF_CONTAINERS), not own.ipv4, own.number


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
