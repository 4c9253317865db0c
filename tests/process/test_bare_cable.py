"""sACN multicast on a cable that is up, but has no IPv4 address."""

import socket
from pathlib import Path

from tests.support import packets
from tests.support.network import Host, udp
from tests.support.process import BAR, eventually, linear


def set_rp_filter(value):
    for scope in ("all", "stage"):
        Path(f"/proc/sys/net/ipv4/conf/{scope}/rp_filter").write_text(value)


def test_it_is_lit_or_the_status_names_the_filter_that_drops_it(start_bridge):
    stage = Host()
    stage.plug("stage", "2.0.0.5/8")
    set_rp_filter("0")
    with stage.inside():
        console = udp()
    console.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
    bridge = start_bridge([BAR], [linear("lamp", 1)])
    with console:
        eventually(
            lambda: bridge.levels()[0],
            9 * 257,
            meanwhile=lambda: console.sendto(packets.sacn_data(1, [9]), ("239.255.0.1", 5568)),
        )
    assert bridge.status()["problems"] == []
    set_rp_filter("2")
    (problem,) = eventually(lambda: bridge.status()["problems"])
    assert problem.startswith("stage has no IPv4 address") and "rp_filter=0" in problem
    stage.close()
