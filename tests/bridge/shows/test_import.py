import random
import struct
from contextlib import suppress

import pytest

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.shows.import_plan import Options, plan_import
from tests.support import sequences
from tests.support.configs import config
from tests.support.sequences import ramp, version_1, version_2
from tests.support.stage import dimmers

RIG = config(lights=[dimmers(6)])
FRAMES = ramp(30, 20)
ZSTD = version_2(FRAMES)


def imported(folder, content, first_channel=None):
    warnings = sequences.store(folder, "show", content, RIG, first_channel)
    return *sequences.read((folder / "show.fseq").read_bytes()), warnings


def patched(content, at, layout, *values):
    return content[:at] + struct.pack(layout, *values) + content[at + struct.calcsize(layout) :]


FORMS = {
    "version 1": version_1(FRAMES),
    "version 1 with the oldest signature": version_1(FRAMES, magic=b"FSEQ"),
    "uncompressed": version_2(FRAMES, compression="none"),
    "zstd": ZSTD,
    "zlib": version_2(FRAMES, compression="zlib"),
    "over 255 blocks": version_2(FRAMES, spare_blocks=600),
    "an empty block table": patched(version_2(FRAMES, per_block=30), 32, "<II", 0, 0),
    "data after the frames": ZSTD + b"an embedded project",
    "sparse": version_2([frame[8:12] + frame[12:18] for frame in FRAMES], ranges=[(8, 4), (12, 6)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_rigs_channels(form, tmp_path):
    assert imported(tmp_path, FORMS[form], 11) == (25, [frame[10:16] for frame in FRAMES], [])


def test_an_effect_file_plays_at_its_models_channels(tmp_path):
    content = sequences.effect([frame[10:16] for frame in FRAMES], first_channel=11)
    assert imported(tmp_path, content, 11) == (50, [frame[10:16] for frame in FRAMES], [])


def test_a_show_that_does_not_match_the_rig_says_so(tmp_path):
    _, frames, (warning,) = imported(tmp_path, ZSTD, 18)
    assert frames[0] == FRAMES[0][17:]
    assert "only part of this rig" in warning and "1 to 20" in warning and "18 to 23" in warning
    assert "Only the start of the display" in imported(tmp_path, ZSTD)[2][0]


REFUSALS = {
    "is empty": b"",
    "xLights project": b'\xef\xbb\xbf<?xml version="1.0"?>\r\n<xsequence BaseChannel="0">',
    "zip archive": b"PK\x03\x04" + bytes(40),
    "does not start with": b"ID3" + bytes(600),
    "ends within its header": ZSTD[:40],
    "cut short.*block table lists": ZSTD[:-1],
    "cut short.*frames need": version_1(FRAMES)[:-1],
    "ends within a frame": sequences.effect(FRAMES, 1)[:-1],
    "version 3.1": patched(ZSTD, 7, "B", 3),
    "holds no frames": patched(ZSTD, 14, "<I", 0),
    "0 ms apart": patched(ZSTD, 18, "B", 0),
    "type 5": patched(ZSTD, 20, "B", 5),
    "longer than the header": patched(ZSTD, 21, "B", 200),
    "not in order": patched(ZSTD, 40, "<I", 25),
    "holds more frames than the table": patched(ZSTD, 40, "<I", 6),
    "a block ends too soon, after 7 of": patched(ZSTD, 40, "<I", 8),
    "after 30 of its 31": patched(ZSTD, 14, "<I", 31),
    "frame 0 cannot be decompressed": patched(ZSTD, ZSTD.index(b"\x28\xb5\x2f\xfd"), "B", 0),
    "ranges hold more": version_2(FRAMES, ranges=[(0, 21)]),
    "no channel for this rig.*5,001 to 5,010": version_2(FRAMES, ranges=[(5000, 10), (6000, 10)]),
    "24 hours": patched(ZSTD, 14, "<I", 3_456_001),
    "16,777,216 channels": patched(ZSTD, 10, "<I", 1 << 30),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_its_cause(cause, tmp_path):
    with pytest.raises(BridgeError, match=cause):
        imported(tmp_path, REFUSALS[cause])


def test_a_song_for_a_large_display_is_within_the_limits():
    header = patched(version_1(FRAMES), 10, "<II", 300_000, 40 * 600)
    plan = plan_import("song", header, 41 + 300_000 * 40 * 600, Options(299_995), RIG)
    assert (plan.kept, plan.warnings) == ([slice(299_994, 300_000)], [])


def test_a_damaged_file_is_refused_or_stored_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    draw = random.Random(1)
    stored = 0
    for _ in range(600):
        content = bytearray(draw.choice(list(FORMS.values())))
        for _ in range(draw.randint(1, 3)):
            content[draw.randrange(draw.choice([60, len(content)]))] = draw.randrange(256)
        with suppress(BridgeError):
            _, frames, _ = imported(tmp_path, bytes(content), 11)
            assert len(frames) == struct.unpack_from("<I", content, 14)[0]
            stored += 1
    assert 100 < stored < 500
