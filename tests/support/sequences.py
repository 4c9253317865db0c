"""Writes and reads FSEQ files by FPP's description of the format, not by the bridge's code."""

import struct
import zlib

COMPRESSIONS = {"none": 0, "zstd": 1, "zlib": 2}
_MEDIA = struct.pack("<H2s", 13, b"mf") + b"song.mp3\0"


def ramp(count, channels, start=1):
    """Frames in which channel c of frame f holds start + f + 10 c."""
    return [bytes((start + f + 10 * c) % 256 for c in range(channels)) for f in range(count)]


def version_1(frames, step_ms=25, magic=b"PSEQ"):
    fields = magic, 28 + len(_MEDIA), 0, 1, 28, len(frames[0]), len(frames), step_ms
    return struct.pack("<4sHBBHIIB9x", *fields) + _MEDIA + b"".join(frames)


def version_2(frames, step_ms=25, compression="zstd", ranges=(), per_block=7, spare_blocks=2):
    """`ranges` holds pairs of a first channel, counted from 0, and a length."""
    data = b"".join(frames)
    table = b""
    if compression != "none":
        import zstandard  # Home Assistant's tests run without it.

        compress = zstandard.compress if compression == "zstd" else zlib.compress
        starts = range(0, len(frames), per_block)
        blocks = [compress(b"".join(frames[at : at + per_block])) for at in starts]
        data = b"".join(blocks)
        entries = zip(starts, map(len, blocks), strict=True)
        table = b"".join(struct.pack("<II", *entry) for entry in entries) + bytes(8 * spare_blocks)
    count = len(table) // 8
    table += b"".join(n.to_bytes(3, "little") for pair in ranges for n in pair)
    size = 32 + len(table)
    fields = b"PSEQ", size + len(_MEDIA), 1, 2, size, len(frames[0]), len(frames), step_ms
    packed = COMPRESSIONS[compression] | count >> 8 << 4, count & 0xFF, len(ranges), 1234
    return struct.pack("<4sHBBHIIBxBBBxQ", *fields, *packed) + table + _MEDIA + data


def effect(frames, first_channel):
    size = len(frames[0])
    return struct.pack("<4sIIII", b"ESEQ", 1, size, first_channel, size) + b"".join(frames)


def read(content):
    """Returns the step and the frames of a version 2 file with zstd."""
    import zstandard

    magic, at, _, major, _, channels, count, step_ms = struct.unpack_from("<4sHBBHIIB", content)
    assert (magic, major, content[20] & 0xF) == (b"PSEQ", 2, 1)
    data = b""
    for index in range(content[20] >> 4 << 8 | content[21]):
        first_frame, length = struct.unpack_from("<II", content, 32 + 8 * index)
        if length:
            assert first_frame * channels == len(data)
            data += (
                zstandard.ZstdDecompressor().decompressobj().decompress(content[at : at + length])
            )
            at += length
    assert len(data) >= count * channels
    return step_ms, [data[n * channels : (n + 1) * channels] for n in range(count)]


def store(folder, show_id, content, config, *options):
    """Imports a file into a folder of shows as an upload would. Returns the warnings."""
    from io import BytesIO

    from dm16x_bridge.shows.converter import Conversion, convert
    from dm16x_bridge.shows.import_plan import Options, plan_import

    plan = plan_import(show_id, content[:65535], len(content), Options(*options), config)
    path = folder / f"{show_id}.fseq"
    path.unlink(missing_ok=True)
    convert(BytesIO(content), Conversion(plan.header, plan.blocks, plan.kept, plan.show, path))
    return plan.warnings
