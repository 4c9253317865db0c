"""Private networks for tests, inside the one that tests/wiretap/enter makes."""

import ctypes
import json
import os
import socket
import subprocess
from contextlib import contextmanager

SACN, ARTNET = ("10.0.0.1", 5568), ("10.0.0.1", 6454)  # Where the bridge listens.
_CLONE_NEWNET = 0x40000000
_LIBC = ctypes.CDLL(None, use_errno=True)


def ip(*commands):
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


def is_settled():
    """A new cable comes up, and gets its IPv6 address, a second or two after it is plugged in."""
    links = json.loads(subprocess.check_output(["ip", "-json", "address", "show", "up"]))
    return not any(
        "NO-CARRIER" in link["flags"]
        or any(address.get("tentative") for address in link["addr_info"])
        for link in links
    )


def _check(result):
    if result:
        raise OSError(ctypes.get_errno(), "cannot change the network namespace")


class Host:
    """A network namespace. Threads, sockets and processes that start inside it stay there."""

    def __init__(self):
        if "WIRETAP_SHIM" not in os.environ:
            raise RuntimeError("Run this through scripts/test, or under tests/wiretap/enter.")
        with self._returning():
            _check(_LIBC.unshare(_CLONE_NEWNET))
            self._fd = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
            ip("link set lo up")
        self.path = f"/proc/{os.getpid()}/fd/{self._fd}"

    @contextmanager
    def inside(self):
        with self._returning():
            _check(_LIBC.setns(self._fd, _CLONE_NEWNET))
            yield self

    def plug(self, name, address=None):
        """Joins the current network and this host by a cable, called `name` at both ends."""
        ip(f"link add {name} type veth peer name {name} netns {self.path}", f"link set {name} up")
        with self.inside():
            if address:
                ip(f"address add {address} broadcast + dev {name}")
            ip(f"link set {name} up", f"route replace default dev {name}")

    def close(self):
        os.close(self._fd)

    @staticmethod
    @contextmanager
    def _returning():
        with open("/proc/thread-self/ns/net") as before:
            try:
                yield
            finally:
                _check(_LIBC.setns(before.fileno(), _CLONE_NEWNET))


@contextmanager
def two_hosts():
    """Enters 10.0.0.1, and yields 10.0.0.2 at the other end of its cable."""
    here, desk = Host(), Host()
    try:
        with here.inside():
            desk.plug("lan", "10.0.0.2/24")
            ip("address add 10.0.0.1/24 broadcast + dev lan", "route add default dev lan")
            yield desk
    finally:
        here.close()
        desk.close()


def udp(host="0.0.0.0", port=0):
    opened = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    opened.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    opened.bind((host, port))
    opened.settimeout(5)
    return opened
