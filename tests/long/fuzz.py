"""Fuzzes one parser with atheris. Arguments after its name go to libFuzzer."""

import struct
import sys
import tempfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import atheris

with atheris.instrument_imports(include=["dm16x_bridge"]):
    from dm16x_bridge.commissioning.patch_files.exporting import files_of
    from dm16x_bridge.commissioning.patch_files.patch_sheet import read_sheet
    from dm16x_bridge.config.load import parse_config
    from dm16x_bridge.config.problems import ConfigError
    from dm16x_bridge.errors import BridgeError
    from dm16x_bridge.inputs.sockets.datagrams import record_of
    from dm16x_bridge.shows import converter, import_plan  # noqa: F401 (to instrument them)
    from tests.support import packets, sequences
    from tests.support.configs import config
    from tests.support.patches import WORKSPACE, workbook
    from tests.support.process import ROOT
    from tests.support.stage import Stage, dimmers

NEXT = b"|NEXT|"  # An input is several packets, so that it can reach merges and sync.


def new_stage():
    return Stage([dimmers(2, type="rgb"), dimmers(1, 2, id="b")], {"chip": "dm634"}, ddp=True)


def packets_of(protocol):
    def run(data):
        stage = new_stage()
        for number, datagram in enumerate(data.split(NEXT)[:8]):
            stage.receiver.receive(
                [record_of((f"10.0.0.{2 + number % 2}", 6454), datagram)], protocol, stage.now
            )
            stage.now += len(datagram) % 7 / 2
            stage.wait(0.002)
        assert not stage.rig.inputs.table.dropped["bug"]

    return run


def rdm(data):
    """The fuzzer cannot find UIDs or checksums, so it chooses all else."""
    stage = new_stage()
    (uid,) = packets.read_uids(*stage.ask(packets.art_tod_request(0), seconds=0.01))
    for part in data.split(NEXT)[:8]:
        command, pid, sub_device = struct.unpack(">BHH", part[:5].ljust(5, b"\0"))
        for reply in stage.ask(
            packets.art_rdm(0, uid, command, pid, part[5:236], sub_device), seconds=0.002
        ):
            assert reply[9] == 0x81 or packets.read_rdm(reply)
        stage.receive(packets.art_rdm(0, uid, 0, 0)[:24] + part)


def file_of(read):
    def run(data):
        with suppress(ConfigError):
            read(data)

    return run


def read_patch(data):
    return read_sheet(data, "sheet", None)


def play_sequence(data):
    """Whatever an upload takes has to be readable to its end."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name, suppress(BridgeError):
        sequences.store(Path(name), "show", data, RIG, 2)
        assert sequences.read(Path(name, "show.fseq").read_bytes())[1]


def archives():
    """An MVR file and a workbook, each as saved and with nothing compressed."""
    light = {"id": "a", "type": "rgb", "count": 2, "dmx": {"universe": 1}}
    for saved in (
        files_of(config({}, [light]))["rig.mvr"],
        workbook(["Name", "Type", "Address"], ["a", "rgb", 17]),
    ):
        yield saved
        with ZipFile(BytesIO(saved)) as packed, ZipFile(plain := BytesIO(), "w") as unpacked:
            for name in packed.namelist():
                unpacked.writestr(name, packed.read(name))
        yield plain.getvalue()


QLC_PLUS = WORKSPACE.format("Generic RGB", "RGB", 3).encode()
SACN = [
    packets.sacn_data(1, [9], name, n, **more)
    for name in "AB"
    for n, more in enumerate([{}, {"dmxStartCode": 0xDD}, {"sync_universe": 5}])
]
ARTNET = [
    packets.art_dmx(0, [1, 2]),
    packets.art_sync(),
    packets.art_poll(2),
    packets.art_address(0x10),
    packets.art_tod_request(0),
]
DDP = [packets.ddp([9] * 4, offset, flags) for offset in (0, 4) for flags in (0x40, 0x51, 0x42)]
SHEET = b"ID,Name,Type,Pixels,Universe,Address,Bits,Chain,Outputs,Curve\n"
SHEET += b"1,a,rgb,2,2,2/17,8,bar,2 1 0,2.2\n2,b,cct,1,,1.4\n"
RIG = config({}, [dimmers(6)])
FRAMES = sequences.ramp(9, 8)
SEQUENCES = [
    sequences.version_1(FRAMES),
    sequences.effect(FRAMES, 1),
    sequences.version_2(FRAMES, ranges=[(0, 3), (5, 5)]),
    *(sequences.version_2(FRAMES, compression=kind) for kind in sequences.COMPRESSIONS),
]
TARGETS = {
    "fseq": (play_sequence, SEQUENCES),
    "artnet": (packets_of("artnet"), [*ARTNET, NEXT.join(ARTNET[:1] * 2 + ARTNET)]),
    "sacn": (packets_of("sacn"), [*SACN, NEXT.join([*SACN, packets.sacn_sync(5, "A")])]),
    "ddp": (packets_of("ddp"), [*DDP, NEXT.join(DDP)]),
    "rdm": (rdm, [b"\x20\x00\x60\0\0", b"\x30\x00\xf0\0\0\0\5" + NEXT + b"\x20\x01\x20\0\0"]),
    "config": (
        file_of(parse_config),
        [
            path.read_bytes()
            for path in (*ROOT.glob("examples/*.yaml"), ROOT / "tests/samples/v1/bridge.yaml")
        ],
    ),
    "csv": (
        file_of(read_patch),
        [SHEET, SHEET.replace(b",", b";").decode().encode("utf-16")],
    ),
    "patch": (file_of(read_patch), [QLC_PLUS, *archives()]),
}

if __name__ == "__main__":
    target, seeds = TARGETS[sys.argv[1]]
    with tempfile.TemporaryDirectory() as corpus:
        for place, seed in enumerate(seeds):
            Path(corpus, str(place)).write_bytes(seed)
        options = [
            "-max_total_time=600",
            "-timeout=20",
            f"-artifact_prefix={tempfile.gettempdir()}/",
        ]
        atheris.Setup([sys.argv[0], *options, *sys.argv[2:], corpus], target)
        atheris.Fuzz()
