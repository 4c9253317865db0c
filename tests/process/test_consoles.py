"""Real senders on another host, and real sockets."""

import asyncio
import socket
import time
from pathlib import Path

import pyartnet
import pytest
import sacn
from stupidArtnet import StupidArtnet
from zeroconf import Zeroconf

from tests.support import packets
from tests.support.network import ARTNET, SACN, Host, ip, udp
from tests.support.process import BAR, eventually, linear

TOPS = {"dm163": 255, "dm164": 65535, "dm633": 4095, "dm634": 65535}
CHAINS = [{"id": chip, "chip": chip, "count": 2, "spi": "simulated"} for chip in TOPS]
LIGHTS = [linear(chip, 32, address=1 + 32 * n, chain=chip) for n, chip in enumerate(TOPS)]
SLOTS = [(37 * n + 1) % 256 for n in range(128)]


def expect_all_four_chips(bridge, meanwhile=lambda: None):
    for n, (chip, top) in enumerate(TOPS.items()):
        words = [round(value * top / 255) for value in SLOTS[32 * n :][:32]]
        eventually(lambda chip=chip: bridge.levels(chip)[:32], words, meanwhile=meanwhile)


@pytest.mark.parametrize("multicast", [False, True])
@pytest.mark.parametrize("host", ["0.0.0.0", "10.0.0.1"])
def test_the_sacn_library_lights_all_four_chips(start_bridge, desk, multicast, host):
    bridge = start_bridge(CHAINS, LIGHTS, sacn={"host": host}, on_loss={"hold_s": 0, "fade_s": 0})
    with desk.inside():
        sender = sacn.sACNsender("10.0.0.2", source_name="Desk")
    sender.start()
    try:
        sender.activate_output(1)
        sender[1].multicast, sender[1].destination, sender[1].dmx_data = (
            multicast,
            "10.0.0.1",
            SLOTS,
        )
        expect_all_four_chips(bridge)
        status = bridge.status()
        (source,) = status["universes"]["1"]["sources"]
        assert (
            source.items()
            >= {"protocol": "sacn", "name": "Desk", "priority": 100, "winning": True}.items()
        )
        assert status["lights"]["dm634"]["source"] == "console" and status["console_live"]
        sender.deactivate_output(1)
        eventually(lambda: bridge.status()["lights"]["dm634"]["source"], "home")
    finally:
        sender.stop()


@pytest.mark.parametrize(
    ("host", "to"),
    [("0.0.0.0", "10.0.0.1"), ("10.0.0.1", "10.0.0.255"), ("10.0.0.1", "255.255.255.255")],
)
def test_stupidartnet_lights_all_four_chips(start_bridge, desk, host, to):
    bridge = start_bridge(CHAINS, LIGHTS, artnet={"host": host})
    with desk.inside():
        sender = StupidArtnet(to, 0, len(SLOTS), broadcast=True)
    sender.set(bytearray(SLOTS))
    expect_all_four_chips(bridge, sender.show)
    sender.close()


async def test_pyartnet_fades_a_16_bit_light_to_its_exact_word(start_bridge):
    bridge = start_bridge([BAR], [linear("fine", 1, dmx={"address": 3, "bits": 16})])
    async with pyartnet.ArtNetNode.create(*ARTNET) as node:
        channel = node.add_universe(0).add_channel(3, 1, byte_size=2, byte_order="big")
        channel.set_fade([0xABCD], 200)
        await channel
        await asyncio.to_thread(eventually, lambda: bridge.levels()[0], 0xABCD)


def one_output_each(universes):
    chain = BAR | {"count": len(universes) // 16 + 1}
    return [chain], [linear(f"u{number}", 1, number) for number in universes]


@pytest.mark.parametrize("version", [4, 6])
def test_multicast_works_past_20_groups_and_above_universe_255(start_bridge, desk, version):
    universes = [*range(1, 60), 256, 300, 63_999]
    bridge = start_bridge(*one_output_each(universes))
    with desk.inside():
        if version == 6:
            ip("address add fd00::2/64 dev lan nodad")
        sender = udp("fd00::2" if version == 6 else "10.0.0.2")
    frames = iter(range(10_000))

    def send():
        sequence = next(frames)
        for number in universes:
            group = (
                f"ff18::8300:{number:x}"
                if version == 6
                else f"239.255.{number // 256}.{number % 256}"
            )
            sender.sendto(packets.sacn_data(number, [255], sequence=sequence), (group, 5568))

    with sender:
        eventually(
            lambda: bridge.levels()[: len(universes)], [65535] * len(universes), meanwhile=send
        )


def test_one_burst_of_150_universes_loses_none(start_bridge, console):
    bridge = start_bridge(*one_output_each(range(1, 151)))
    for packet in [packets.art_dmx(port_address, [255] * 512) for port_address in range(150)]:
        console.sendto(packet, ARTNET)
    eventually(lambda: bridge.levels()[:150], [65535] * 150)


def test_the_group_of_a_sync_address_is_joined_and_discovery_is_heard(start_bridge, desk):
    bridge = start_bridge([BAR], [linear("a", 1)])
    with desk.inside():
        sender = sacn.sACNsender("10.0.0.2", sync_universe=7000)
    sender.manual_flush = True
    for number in (1, 9):
        sender.activate_output(number)
        sender[number].multicast = True
    sender.start()
    try:
        groups = Path("/proc/thread-self/net/igmp")  # It lists 239.255.27.88 backwards, in hex.
        eventually(lambda: "581BFFEF" in groups.read_text(), meanwhile=sender.flush)
        sender[1].dmx_data = (255,)
        eventually(lambda: bridge.levels()[0], 65535, meanwhile=sender.flush)
        eventually(lambda: [heard["universe"] for heard in bridge.status()["unpatched"]], [9])
    finally:
        sender.stop()


def test_malformed_datagrams_are_counted_and_dropped(start_bridge, console):
    bridge = start_bridge()
    for junk in (b"", b"hello", packets.sacn_data(1, [9])[:200], bytes(1400)):
        console.sendto(junk, SACN)
    for junk in (
        b"Art",
        packets.art_dmx(0, [9, 9], length=4),
        packets.art_rdm(0, bytes(6), 0x20, 1)[:-1],
    ):
        console.sendto(junk, ARTNET)
    eventually(lambda: bridge.status()["dropped"]["malformed"], 7)
    assert not any(bridge.levels())


def test_senders_outside_the_allowed_subnets_get_nothing(start_bridge, console):
    bridge = start_bridge(artnet={"allow": "127.0.0.0/8"}, sacn={"allow": ["10.0.0.128/25"]})
    console.sendto(packets.art_dmx(0, [255, 255]), ARTNET)
    console.sendto(packets.art_poll(), ARTNET)
    console.sendto(packets.sacn_data(1, [255]), SACN)
    eventually(lambda: bridge.status()["dropped"].get("not_allowed"), 3)
    with udp() as local:
        local.sendto(packets.art_dmx(0, [0, 255]), ("127.0.0.1", 6454))
    eventually(lambda: bridge.levels()[:2], [0, 65535])


def test_each_interface_answers_a_poll_with_its_own_address(start_bridge, console):
    second = Host()
    second.plug("stage", "2.0.0.2/8")
    ip("address add 2.0.0.1/8 broadcast + dev stage")
    with second.inside():
        other = udp(port=6454)
    start_bridge()
    for controller, broadcast, ours in (
        (console, "10.0.0.255", "10.0.0.1"),
        (other, "2.255.255.255", "2.0.0.1"),
    ):
        assert poll(controller, broadcast) == ours
    other.close()
    second.close()


def poll(controller, broadcast):
    controller.sendto(packets.art_poll(), (broadcast, 6454))
    while (reply := controller.recvfrom(1000))[0][9] != 0x21:
        pass
    assert packets.read_poll_reply(reply[0])["ip"] == reply[1][0]
    return reply[1][0]


def test_the_port_is_shared_with_a_program_that_allows_it(start_bridge, console):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as neighbour:
        neighbour.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        neighbour.bind(("0.0.0.0", 6454))
        neighbour.settimeout(5)
        bridge = start_bridge()
        console.sendto(packets.art_dmx(0, [255, 0]), ("10.0.0.255", 6454))
        assert neighbour.recv(100)[18] == 255
        eventually(lambda: "Another program shares UDP port 6454" in bridge.log)
    eventually(lambda: bridge.levels()[0], 65535)


def test_what_a_console_programs_is_kept_shown_and_can_be_dropped(start_bridge, console):
    bridge = start_bridge([BAR], [linear("wash", 1)])
    text = bridge.file.read_text()
    console.sendto(packets.art_tod_request(0), ARTNET)
    (uid,) = packets.read_uids(console.recv(1000))
    for request in (
        packets.art_rdm(0, uid, 0x30, 0xF0, b"\0\x09"),
        packets.art_address(0x10, out=0x85),
    ):
        console.sendto(request, ARTNET)
        console.recv(1000)
    expected = {
        "lights": {"wash": {"address": 9}},
        "universes": {"1": {"port_address": 5, "merge": "ltp"}},
    }
    bridge.stop()
    assert (
        "overriding the file" in (report := bridge.cli("check", bridge.file).stdout)
        and "1/9" in report
    )
    assert bridge.start().status()["overrides"] == expected and bridge.file.read_text() == text
    console.sendto(packets.art_dmx(5, [0] * 8 + [255, 0]), ARTNET)
    eventually(lambda: bridge.levels()[0], 65535)
    assert "Dropped" in bridge.cli("overrides", "--clear").stdout
    assert (bridge.status()["overrides"], bridge.levels()[0]) == ({}, 0)
    console.sendto(packets.art_address(long=b"Again"), ARTNET)
    eventually(lambda: bridge.status()["overrides"])
    bridge.stop()
    assert "Again" in bridge.cli("overrides", "--clear").stdout
    assert bridge.start().status()["overrides"] == {}


@pytest.mark.parametrize("host", ["0.0.0.0", "10.9.0.1"])
def test_a_network_that_comes_late_or_changes_needs_no_restart(start_bridge, host):
    bridge = start_bridge(
        [BAR], [linear("a", 1)], discovery=True, artnet={"host": host}, sacn={"host": host}
    )
    name = f"DM16x bridge {bridge.status()['id'][:6]}._dm16x._tcp.local."
    if host != "0.0.0.0":
        assert host in bridge.status()["problems"][0]
    for level, address in ((1, "10.9.0.1"), (2, "10.9.0.7" if host == "0.0.0.0" else host)):
        late = Host()
        late.plug("late", "10.9.0.2/24")
        ip(f"address add {address}/24 broadcast + dev late")
        with late.inside():
            sender = udp(port=6454)

        def send(level=level, sender=sender):
            data = packets.sacn_data(1, [level], sequence=int(time.monotonic() * 50))
            sender.sendto(data, ("239.255.0.1", 5568))

        eventually(lambda: bridge.levels()[0], 257 * level, meanwhile=send)
        with sender, late.inside():
            assert poll(sender, "10.9.0.255") == address
            with Zeroconf() as browser:
                service = browser.get_service_info("_dm16x._tcp.local.", name, 15_000)
            assert address in service.parsed_addresses() and service.port == 8163
        ip("link delete late")
        late.close()
