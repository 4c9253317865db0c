"""Lists the machine's network interfaces."""

import ipaddress
import socket
import struct
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import ifaddr

_CONTAINER_PREFIXES = ("veth", "docker", "br-", "virbr", "hassio", "lxc", "cni", "podman")
_SIOCGIFFLAGS = 0x8913
_UP_RUNNING_MULTICAST = 0x1 | 0x40 | 0x1000


class Interface(NamedTuple):
    """Describes one network interface and its addresses."""

    name: str
    number: int
    ipv4: tuple[ipaddress.IPv4Interface, ...]
    ipv6: tuple[str, ...]
    is_bare: bool = False  # A live cable with no IPv4 address, as on a network with no DHCP.
    is_filtered: bool = False  # It is bare, and rp_filter drops all its IPv4 packets.

    @property
    def hears_ipv4(self) -> bool:
        """Returns whether IPv4 multicast can arrive here. That needs no address of our own."""
        return bool(self.ipv4) or self.is_bare

    def has(self, host: str) -> bool:
        """Returns whether `host` is one of its addresses."""
        host = "127.0.0.1" if host.startswith("127.") else host
        return host in self.ipv6 or any(str(address.ip) == host for address in self.ipv4)


def is_wildcard(host: str) -> bool:
    return host in ("0.0.0.0", "::")


def is_here(host: str, interfaces: tuple[Interface, ...]) -> bool:
    """Returns whether this machine can listen at `host`."""
    return is_wildcard(host) or any(interface.has(host) for interface in interfaces)


def not_here(host: str) -> str:
    """Returns the message for an address that this machine does not have."""
    return f'No interface has the address {host} yet. If none will, correct "host" in the file.'


def scan() -> tuple[Interface, ...]:
    """Returns the interfaces. Those that a console is likeliest to be on come first."""
    numbers = {name: number for number, name in socket.if_nameindex()}
    found: dict[str, Interface] = {}
    for adapter in ifaddr.get_adapters():
        # An alias is listed under its label, which starts with its interface's name.
        owners = [name for name in numbers if adapter.name.startswith(name)]
        name = max(owners, key=len) if owners and not adapter.index else adapter.name
        name = name.partition(":")[0]
        known = found.get(name) or Interface(name, numbers.get(name, adapter.index or 0), (), ())
        ipv4 = [
            ipaddress.IPv4Interface((entry.ip, entry.network_prefix))
            for entry in adapter.ips
            if entry.is_IPv4
        ]
        ipv6 = [entry.ip[0] for entry in adapter.ips if entry.is_IPv6]
        found[name] = known._replace(ipv4=(*known.ipv4, *ipv4), ipv6=(*known.ipv6, *ipv6))
    for name, number in numbers.items():
        interface = found.get(name) or Interface(name, number, (), ())
        if not (interface.ipv4 or name.startswith(_CONTAINER_PREFIXES)) and _is_live(name):
            is_filtered = _has_rp_filter(name) and not _is_carrier(name)
            found[name] = interface._replace(is_bare=True, is_filtered=is_filtered)
    return tuple(sorted(found.values(), key=_sort_key))


def filtered_cables(interfaces: tuple[Interface, ...]) -> list[str]:
    """Returns a warning for each interface on which Linux drops all IPv4 packets."""
    return [
        f"{interface.name} has no IPv4 address, so Linux's rp_filter drops sACN that arrives on "
        f'it. Give it an address, or run "sudo sysctl net.ipv4.conf.all.rp_filter=0 '
        f'net/ipv4/conf/{interface.name}/rp_filter=0".'
        for interface in interfaces
        if interface.is_filtered
    ]


def _is_live(name: str) -> bool:
    """Returns whether an interface is up, has a link and takes multicast. Only Linux is asked."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            answer = fcntl.ioctl(probe, _SIOCGIFFLAGS, struct.pack("16s24x", name.encode()))
            flags: int = struct.unpack_from("H", answer, 16)[0]
            return flags & _UP_RUNNING_MULTICAST == _UP_RUNNING_MULTICAST
    return False


def _has_rp_filter(name: str) -> bool:
    with suppress(OSError):
        files = [Path("/proc/sys/net/ipv4/conf", scope, "rp_filter") for scope in ("all", name)]
        return any(file.read_text().strip() != "0" for file in files)
    return False


def _is_carrier(name: str) -> bool:
    """Returns whether it carries a VLAN, a bridge or a bond, which then has the address."""
    return any(Path("/sys/class/net", name).glob("upper_*"))


def _sort_key(interface: Interface) -> tuple[bool, bool, int]:
    return interface.name.startswith(_CONTAINER_PREFIXES), not interface.ipv4, interface.number


def address_towards(peer: str) -> str:
    """Returns our address on the route to a peer. Connecting a UDP socket sends nothing."""
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((peer, 9))
        return str(probe.getsockname()[0])
    return "0.0.0.0"


def mac_of(interfaces: tuple[Interface, ...], host: str) -> bytes:
    """Returns the MAC address that goes with one of ours, or zeros as Art-Net asks if unknown."""
    for interface in interfaces:
        if interface.has(host):
            with suppress(OSError, ValueError):
                text = Path("/sys/class/net", interface.name, "address").read_text()
                return bytes.fromhex(text.replace(":", ""))[:6]
    return bytes(6)
