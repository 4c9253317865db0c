"""OLA, QLC+ and tshark, on another host."""

import os
import re
import subprocess

import pytest

from tests.support import packets
from tests.support.network import ARTNET
from tests.support.peers import ola_command, ola_device, run, running
from tests.support.process import BAR, cli, eventually, linear

pytestmark = pytest.mark.peer


def test_ola_finds_the_node_sends_both_protocols_and_readdresses_a_light(
    start_bridge, desk, tmp_path
):
    lights = [linear("wash", 1, 2, type="rgb", name="Wash"), linear("house", 1, 3)]
    bridge = start_bridge([BAR], lights)
    with (
        desk.inside(),
        running(ola_command(tmp_path, artnet="ip = 10.0.0.2", e131="ip = 10.0.0.2")) as _,
    ):
        artnet, sacn = ola_device("ArtNet"), ola_device("E1.31")
        run(f"ola_patch -d {artnet} -p 0 -u 1")  # OLA's universe 1 is Port-Address 1.
        run(f"ola_patch -d {sacn} -p 0 -u 3")
        eventually(lambda: "10.0.0.1" in run(f"ola_artnet -d {artnet} -u 1"))
        uid = eventually(lambda: run("ola_rdm_discover -u 1 -f")).strip()
        assert run(f"ola_rdm_get -u 1 --uid {uid} device_label").strip() == "Wash"
        run(f"ola_rdm_set -u 1 --uid {uid} dmx_start_address 3")
        assert run(f"ola_rdm_get -u 1 --uid {uid} dmx_start_address").strip() == "DMX Address: 3"
        run("ola_set_dmx -u 1 -d 9,9,1,2,3")
        run("ola_set_dmx -u 3 -d 4")
    eventually(lambda: bridge.levels()[:4], [257, 514, 771, 1028])
    assert [
        universe["sources"][0]["protocol"] for universe in bridge.status()["universes"].values()
    ] == [
        "artnet",
        "sacn",
    ]


def test_olas_draft_sacn_lights_a_rig(start_bridge, desk, tmp_path):
    bridge = start_bridge([BAR], [linear("wash", 3)])
    with desk.inside(), running(ola_command(tmp_path, e131="ip = 10.0.0.2\nrevision = 0.2")):
        run(f"ola_patch -d {ola_device('E1.31')} -p 0 -u 1")
        for levels in ("1,2,3", "4,5,6", "7,8,9", "10,11,12"):
            run(f"ola_set_dmx -u 1 -d {levels}")
    eventually(lambda: bridge.levels()[:3], [2570, 2827, 3084])
    assert bridge.status()["dropped"]["malformed"] == 0


SHOW = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE Workspace>
<Workspace xmlns="http://www.qlcplus.org/Workspace">
 <Engine Autostart="2">
  <InputOutputMap>
   <Universe Name="One" ID="0"><Output Plugin="{plugin}" Line="0"/></Universe>
  </InputOutputMap>
  <Fixture>
   <Manufacturer>DM16x bridge</Manufacturer><Model>RGB x2</Model><Mode>{mode}</Mode>
   <ID>0</ID><Name>Wash</Name><Universe>0</Universe><Address>0</Address><Channels>1</Channels>
  </Fixture>
  <Function ID="0" Type="Scene" Name="One"><FixtureVal ID="0">{one}</FixtureVal></Function>
  <Function ID="1" Type="Scene" Name="Two"><FixtureVal ID="0">{two}</FixtureVal></Function>
  <Function ID="2" Type="Chaser" Name="Show">
   <Speed FadeIn="0" FadeOut="0" Duration="700"/><RunOrder>Loop</RunOrder>
   <SpeedModes FadeIn="Default" FadeOut="Default" Duration="Common"/>
   <Step Number="0">0</Step><Step Number="1">1</Step>
  </Function>
 </Engine>
</Workspace>
"""


PIXELS = {"0,18,1,52": [0x1234, 0, 0, 0, 0, 0], "10,171,11,205": [0, 0, 0, 0, 0, 0xABCD]}
SINGLE = {"0,51,1,255": [13107, 0, 0] * 2, "0,255,3,255": [0, 0, 65535] * 2}


@pytest.mark.parametrize(
    ("plugin", "mode", "dmx", "cues"),
    [
        ("ArtNet", "16-bit", {"bits": 16}, PIXELS),
        ("E1.31", "Single Master 8-bit", {"mode": "single", "master": True}, SINGLE),
    ],
)
def test_qlcplus_loads_our_profile_and_plays_a_show(
    start_bridge, desk, tmp_path, plugin, mode, dmx, cues
):
    """The show gives its fixture one channel, so cue two lights only if the profile loads."""
    bridge = start_bridge([BAR], [linear("wash", 2, type="rgb", dmx=dmx)])
    assert cli("export", bridge.file, "--to", tmp_path / ".qlcplus" / "fixtures").returncode == 0
    one, two = cues
    (tmp_path / "show.qxw").write_text(SHOW.format(plugin=plugin, mode=mode, one=one, two=two))
    env = os.environ | {"HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    command = [
        "unshare",
        "--map-user=1000",
        "qlcplus",
        "--operate",
        "--open",
        tmp_path / "show.qxw",
    ]
    with desk.inside():
        console = subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL)
    try:
        for look in [*cues.values()] * 2:
            eventually(lambda: bridge.levels()[:6], look, 40)
    finally:
        console.kill()
        console.wait()


def test_tshark_decodes_every_kind_of_packet_that_we_send(start_bridge, console, tmp_path):
    capture = tmp_path / "capture.pcapng"
    with running(["dumpcap", "-q", "-i", "lan", "-f", "udp and src host 10.0.0.1", "-w", capture]):
        eventually(capture.exists)
        bridge = start_bridge([BAR], [linear("wash", 2, type="rgb")], discovery=True)
        bridge.simulate(open=[1])
        bridge.light("wash", on=True)
        eventually(lambda: bridge.chain()["faults"] and bridge.chain()["untested"] == 0)

        def ask(request):
            console.sendto(request, ARTNET)
            return console.recv(2000)

        ask(packets.art_poll())
        (uid,) = packets.read_uids(ask(packets.art_tod_request(0)))
        supported = packets.read_rdm(ask(packets.art_rdm(0, uid, 0x20, 0x50)))[3]
        pids = [int.from_bytes(supported[at : at + 2]) for at in range(0, len(supported), 2)]
        arguments = {
            0x20: b"\2",
            0x30: b"\2",
            0x31: b"\x80\1",
            0xE1: b"\1",
            0x121: b"\0\0",
            0x200: b"\0",
            0x201: b"\0",
            0x1021: b"\1",
        }
        for pid in [*pids, 0x60, 0xC0, 0xF0, 0x1000, 0x7FFF]:
            ask(packets.art_rdm(0, uid, 0x20, pid, arguments.get(pid, b"")))
        ask(packets.art_rdm(0, uid, 0x30, 0xF0, b"\0\2"))
        for protocol in ("sacn", "artnet"):
            assert (
                cli(
                    "send", 1, "--to", "10.0.0.2", "--protocol", protocol, "--seconds", 0.1
                ).returncode
                == 0
            )

        def shown(condition):
            options = ["--enable-heuristic", "acn", "-o", "acn.dmx_enable:TRUE", "-Y", condition]
            return subprocess.run(
                ["tshark", "-r", capture, *options], capture_output=True, text=True, check=False
            ).stdout

        eventually(lambda: shown("artnet.header.opcode == 0x5000"))
    for kind in (
        "artnet.header.opcode == 0x2100",
        "artnet.header.opcode == 0x8100",
        "acn.dmx.universe == 1",
        "mdns",
    ):
        assert shown(kind)
    assert len(re.findall("\n", shown("rdm.checksum.status == 1"))) == len(pids) + 7
    assert shown("_ws.malformed || _ws.expert.severity >= warning") == ""
