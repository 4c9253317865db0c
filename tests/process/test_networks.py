"""The networks that people really have."""

import json
import signal
import socket

import numpy as np
import pytest
from ledfx_senders import DDPSender

from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm634
from tests.support import packets
from tests.support.network import ARTNET, Host, ip, udp
from tests.support.process import BAR, WIRED, cli, eventually, linear


def wired_rig(start_bridge, boards, universes, **top):
    chips = -(-universes // 16)
    boards.add(0, SimulatedDm634(chips), {"latch": 25})
    lights = [linear(f"u{n}", 1, n + 1) for n in range(universes)]
    return start_bridge([WIRED | {"count": chips}], lights, env=boards.env, **top)


def torn(boards, universes):
    return [frame for frame in boards.light_shown() if len(set(frame[:universes])) > 1]


@pytest.mark.parametrize("counts", [True, False])
def test_broadcasts_that_two_interfaces_both_hear_tear_no_frame(start_bridge, boards, desk, counts):
    desk.plug("second")
    ip("address add 10.0.0.3/24 broadcast + dev second")
    with desk.inside():
        ip("link add switch type bridge", "address flush dev lan", "link set lan master switch")
        ip("link set second master switch", "link set switch up")
        ip("address add 10.0.0.2/24 broadcast + dev switch")
        console = udp()
    bridge = wired_rig(start_bridge, boards, 4)
    with console:
        for level in range(1, 31):
            burst = [packets.art_dmx(n, [level, 0], level * counts) for n in range(4)]
            bridge.process.send_signal(signal.SIGSTOP)  # So that no pause of ours ends a burst.
            for packet in burst:
                console.sendto(packet, ("10.0.0.255", 6454))
            bridge.process.send_signal(signal.SIGCONT)
            eventually(lambda: boards.levels()[:4], [257 * level] * 4)
    assert bridge.status()["universes"]["1"]["dropped"] == {"duplicate": 30}
    assert torn(boards, 4) == []


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
def test_with_a_host_set_sync_does_not_overtake_its_data(start_bridge, boards, console, protocol):
    bridge = wired_rig(start_bridge, boards, 300, **{protocol: {"host": "10.0.0.1"}})
    template = packets.sacn_data(1, [0], sync_universe=1)

    def play(level):
        for n in range(300):
            if protocol == "artnet":
                console.sendto(packets.art_dmx(n, [level, 0], level), ARTNET)
            else:
                data = template[:111] + bytes([level, 0, *(n + 1).to_bytes(2)]) + template[115:126]
                console.sendto(data + bytes([level]) + template[127:], ("10.0.0.1", 5568))
        if protocol == "artnet":
            console.sendto(packets.art_sync(), ("10.0.0.255", 6454))
        else:
            console.sendto(packets.sacn_sync(1, sequence=level), ("239.255.0.1", 5568))

    play(1)
    eventually(lambda: boards.levels()[:300], [257] * 300)
    boards.shown[0].clear()
    for level in range(2, 22, 2):
        bridge.process.send_signal(signal.SIGSTOP)  # As on a busy machine.
        play(level)
        play(level + 1)
        bridge.process.send_signal(signal.SIGCONT)
        eventually(lambda: boards.levels()[:300], [257 * (level + 1)] * 300)
    assert torn(boards, 300) == []


def reply_to_poll(controller, to):
    controller.sendto(packets.art_poll(), (to, 6454))
    while (reply := controller.recvfrom(1000))[0][9] != 0x21:
        pass
    return packets.read_poll_reply(reply[0])["ip"], reply[1][0]


def test_an_alias_hears_broadcast_polls_and_multicast(start_bridge, desk):
    ip("address add 2.0.0.10/8 broadcast + dev lan label lan:1")
    with desk.inside():
        ip("address add 2.0.0.5/8 broadcast + dev lan")
        console = udp(port=6454)
    lights = [linear("a", 1), linear("b", 1, 2)]
    bridge = start_bridge([BAR], lights, artnet={"host": "2.0.0.10"}, sacn={"host": "2.0.0.10"})
    with console:
        console.sendto(packets.art_dmx(0, [1, 0]), ("2.255.255.255", 6454))
        console.sendto(packets.sacn_data(2, [2]), ("239.255.0.2", 5568))
        eventually(lambda: bridge.levels()[:2], [257, 514])
        assert reply_to_poll(console, "255.255.255.255") == ("2.0.0.10", "2.0.0.10")
    assert bridge.status()["problems"] == []


@pytest.mark.parametrize("route", ["dev house", "via 10.0.0.254 dev lan"])
@pytest.mark.parametrize("host", ["0.0.0.0", "10.0.0.1"])
def test_a_console_on_another_subnet_of_the_cable_gets_its_replies(start_bridge, desk, route, host):
    house = Host()
    house.plug("house", "192.168.1.1/24")
    ip("address add 192.168.1.2/24 dev house", f"route replace default {route}")
    with desk.inside():
        ip(
            "address flush dev lan",
            "address add 2.0.0.5/8 dev lan",
            "route replace default dev lan",
        )
        console, pixels = udp(port=6454), udp(port=4048)
    start_bridge(artnet={"host": host}, ddp={"host": host})
    with console, pixels:
        assert reply_to_poll(console, "255.255.255.255") == ("10.0.0.1", "10.0.0.1")
        pixels.sendto(packets.ddp([], flags=0x42, target=251), ("255.255.255.255", 4048))
        while (reply := pixels.recv(1000))[0] != 0x45:
            pass
        assert json.loads(reply[10:])["status"]["man"] == "DM16x bridge"
    house.close()


def test_a_real_interface_is_heard_behind_many_idle_ones(start_bridge):
    for n in range(40):
        ip(
            f"link add idle{n} type veth peer name far{n}",
            f"address add 172.17.{n}.1/24 dev idle{n}",
        )
    stage = Host()
    stage.plug("stage", "10.9.0.2/24")
    ip("address add 10.9.0.1/24 dev stage")
    bridge = start_bridge([BAR], [linear("a", 1)])
    with stage.inside(), udp() as console:
        console.sendto(packets.sacn_data(1, [3]), ("239.255.0.1", 5568))
    eventually(lambda: bridge.levels()[0], 3 * 257)
    stage.close()


@pytest.mark.parametrize("address", ["0.0.0.0", "10.0.0.1"])
def test_a_port_is_named_for_as_long_as_it_is_shared(start_bridge, address):
    bridge = start_bridge()
    assert bridge.status()["problems"] == []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as later:
        later.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        later.bind((address, 6454))
        eventually(
            lambda: any(
                "shares UDP port 6454" in problem for problem in bridge.status()["problems"]
            )
        )
    eventually(lambda: bridge.status()["problems"], [])


def test_ledfxs_sender_lights_a_rig_by_ddp(start_bridge, desk):
    lights = [linear("strip", 600, type="rgb"), linear("work", 1, 9)]
    bridge = start_bridge([BAR | {"count": 113}], lights, ddp=True)
    frame = np.arange(1801, dtype=np.uint8)
    with desk.inside():
        sender = DDPSender(1801, destination="10.0.0.1")
        sender.send(frame)
    eventually(lambda: bridge.levels()[:1801], [257 * int(level) for level in frame])
    sender.close()
    (source,) = bridge.status()["universes"]["9"]["sources"]
    assert (source["protocol"], source["address"], source["winning"]) == ("ddp", "10.0.0.2", True)
    lights = json.loads(bridge.cli("check", bridge.file, "--json").stdout)["lights"]
    assert [light["ddp_offset"] for light in lights] == [0, 1800]


def test_ddp_is_off_until_the_file_turns_it_on_and_send_speaks_it(start_bridge):
    bridge = start_bridge()
    udp(port=4048).close()  # It is free.
    bridge.stop()
    bridge.write(ddp=True, lights=[linear("a", 4)])
    bridge.start()
    assert (
        cli("send", 1, 2, 3, "--protocol", "ddp", "--offset", 2, "--seconds", 0.1).returncode == 0
    )
    eventually(lambda: bridge.levels()[:4], [0, 0, 257, 514])
    assert "sends DDP data at offsets 4 to 4, which is not patched" in bridge.cli("status").stdout
