"""Opens listening sockets, and says why one could not be had."""

import errno
import socket
import struct
import sys
from contextlib import suppress

from dm16x_bridge.errors import BridgeError

RECEIVE_BUFFER = 8 << 20  # A burst of hundreds of universes has to fit.
LINUX = sys.platform == "linux"
SHARED = (
    "Another program shares UDP port {port}. Both get broadcast and multicast, but only one gets "
    'unicast.\nStop that program ("ss -ulpn" names it), or give each its own "host" address.'
)
OVERFLOWING = (
    "Packets come faster than the bridge reads them, and some are lost. "
    f'Run "sudo sysctl net.core.rmem_max={RECEIVE_BUFFER}" and restart it, or send fewer frames.'
)
# These are Linux's socket options, which Python does not name.
_IP_FREEBIND = 15
_SO_BINDTODEVICE = 25
_SO_RCVBUFFORCE = 33
_SO_MEMINFO = 55
IP_PKTINFO = 8
SO_TIMESTAMPNS = 35
NAMES = {"artnet": "Art-Net", "sacn": "sACN", "ddp": "DDP", "api": "the API"}


def bind_udp(
    host: str, port: int, section: str, device: str | None = None
) -> tuple[socket.socket, bool]:
    """Returns a bound socket, and whether another program had the port first and shares it."""
    udp = _new_socket(host, socket.SOCK_DGRAM)
    if device:
        udp.setsockopt(socket.SOL_SOCKET, _SO_BINDTODEVICE, device.encode())
    with suppress(OSError):
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
        if LINUX:  # Past the system's limit, with privileges.
            udp.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, RECEIVE_BUFFER)
    try:
        udp.bind((host, port))
        shared = False
    except OSError:
        shared = True
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if shared:
        _bind(udp, host, port, section)
    return udp, shared


def bind_tcp(host: str, port: int) -> socket.socket:
    tcp = _new_socket(host, socket.SOCK_STREAM)
    if sys.platform != "win32":
        tcp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if host == "::":
        tcp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
    _bind(tcp, host, port, "api")
    return tcp


def overflows(udp: socket.socket) -> int:
    """Returns how many datagrams the kernel has dropped because the socket's buffer was full."""
    with suppress(OSError, struct.error):
        if LINUX:
            memory_info = udp.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36)
            *_, drops = struct.unpack("9I", memory_info)
            return int(drops)
    return 0


def _new_socket(host: str, kind: socket.SocketKind) -> socket.socket:
    try:
        created = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind)
    except OSError as error:
        raise BridgeError(f"Cannot listen on {host}: {error.strerror}.") from error
    created.setblocking(False)
    if ":" in host:
        created.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
    if LINUX:  # The address may come up later than the bridge.
        created.setsockopt(socket.IPPROTO_IP, _IP_FREEBIND, 1)
    return created


def _bind(listener: socket.socket, host: str, port: int, section: str) -> None:
    kind = "TCP" if listener.type == socket.SOCK_STREAM else "UDP"
    try:
        listener.bind((host, port))
        if kind == "TCP":
            listener.listen(128)
    except OSError as error:
        listener.close()
        remedy = {
            errno.EADDRINUSE: f'Stop its program ("ss -{kind[0].lower()}lpn" names it), '
            f'or set another "{section}.port".',
            errno.EACCES: f'Set "{section}.port" to 1024 or above.',
        }.get(error.errno or 0, f'Check "{section}.host".')
        raise BridgeError(
            f"Cannot listen for {NAMES[section]} on {kind} port {port} of {host}: "
            f"{error.strerror}.\n{remedy}"
        ) from error
