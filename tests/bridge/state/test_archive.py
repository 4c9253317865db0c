"""An archive is an ordinary tar file, and no damage to it goes unnoticed."""

import io
import random
import subprocess
import tarfile

import pytest

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state import archive

FILES = {"about.json": b"{}", f"shows/{'é' * 100}.fseq": bytes(range(256)) * 9, "empty": b""}


def packed(files=FILES):
    writer = archive.ArchiveWriter()
    parts = [part for name, raw in files.items() for part in writer.add(name, io.BytesIO(raw))]
    return b"".join([*parts, writer.end()])


def unpacked(content, folder):
    archive.unpack(io.BytesIO(content), folder, lambda size: None)
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_tar_opens_it_and_what_tar_packs_again_is_still_taken(tmp_path):
    subprocess.run(["tar", "-x"], input=packed(), cwd=tmp_path, check=True)
    (tmp_path / "._about.json").write_bytes(b"from macOS")
    again = subprocess.check_output(["tar", "-c", "."], cwd=tmp_path)
    assert archive.is_archive(again)
    assert unpacked(again, tmp_path / "out") == FILES


def test_a_cut_or_a_changed_byte_is_refused_or_does_no_harm(tmp_path):
    content = packed()
    rng = random.Random(1)
    damaged = [content[:end] for end in range(0, len(content), 256)]
    for _ in range(200):
        at = rng.randrange(len(content))
        damaged.append(content[:at] + bytes([content[at] ^ 0x10]) + content[at + 1 :])
    refusals = 0
    for number, variant in enumerate(damaged):
        try:
            assert unpacked(variant, tmp_path / str(number)) == FILES
        except BridgeError:
            refusals += 1
    assert refusals > 100


@pytest.mark.parametrize("name", ["../token", "/etc/passwd", "shows/../id", "shows/..", "a/b"])
def test_no_file_lands_outside_its_folder(tmp_path, name):
    with pytest.raises(BridgeError, match="no backup of a bridge"):
        unpacked(packed(FILES | {name: b"x"}), tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_header_that_claims_gigabytes_is_refused_at_once(tmp_path):
    class Endless:
        def __init__(self):
            member = tarfile.TarInfo("header")
            member.type = tarfile.XHDTYPE
            member.size = 4 << 30
            self.start = io.BytesIO(member.tobuf(tarfile.USTAR_FORMAT))
            self.sent = 0

        def read(self, size):
            self.sent += size
            return self.start.read(size) or bytes(size)

    stream = Endless()
    with pytest.raises(BridgeError, match="damaged"):
        archive.unpack(stream, tmp_path / "out", lambda size: None)
    assert stream.sent < 2 << 20
