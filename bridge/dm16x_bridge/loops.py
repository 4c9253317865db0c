"""Holds the loops over a frame's outputs that a compiled bridge runs in place of numpy.

The processor's caches go cold between frames. Fetching numpy's code again then takes longer than
these loops take for thousands of outputs. Uncompiled, they would be far slower than numpy.
"""

from typing import TYPE_CHECKING, Final

import numpy as np
from librt.strings import (
    BytesWriter,
    read_i16_le,
    read_i64_be,
    read_i64_le,
    read_u16_be,
    read_u16_le,
    read_u32_be,
    write_i16_le,
    write_i64_le,
    write_u16_be,
)
from numpy.typing import ArrayLike

from dm16x_bridge.frames import Frame

if TYPE_CHECKING:
    from mypy_extensions import i64, u16

_IN_A_ROW: Final = 1 << 20  # It takes the place of the second slot, which 8-bit values lack.


def pack_steps(fine: ArrayLike, coarse: ArrayLike, starts: ArrayLike) -> bytes:
    """Packs 64 bits for each output: the indexes of its two slots, and its start in the table."""
    wide = [np.asarray(part, np.int64) for part in (fine, coarse, starts)]
    return np.asarray(wide[0] | wide[1] << 20 | wide[2] << 40, "<i8").tobytes()


def look_up_16(slots: bytes, steps: bytes, table: bytes) -> Frame:
    """Makes a frame by looking up each output's 16-bit value in the table."""
    frame = BytesWriter()
    end: i64 = len(steps)
    at: i64 = 0
    while at < end:
        step: i64 = read_i64_le(steps, at)
        fine: i64 = slots[step & 0xFFFFF]
        coarse: i64 = slots[step >> 20 & 0xFFFFF]
        write_i16_le(frame, read_i16_le(table, 2 * ((step >> 40) + 256 * coarse + fine)))
        at += 8
    return frame.getvalue()


def pack_fours(slots: ArrayLike, starts: ArrayLike) -> bytes:
    """Packs steps for `look_up_8`. Four outputs whose slots lie in a row share one step."""
    fours = np.frombuffer(pack_steps(slots, 0, starts), "<i8").reshape(-1, 4).copy()
    is_in_a_row = (np.diff(fours) == -1).all(axis=1)  # A frame runs backwards.
    fours[is_in_a_row, 0] |= _IN_A_ROW
    is_needed = np.ones(fours.shape, bool)
    is_needed[is_in_a_row, 1:] = False
    return bytes(fours[is_needed].tobytes())


def look_up_8(slots: bytes, steps: bytes, table: bytes) -> Frame:
    """Makes a frame from 8-bit values, four outputs at a time. Every chip's come in fours."""
    frame = BytesWriter()
    end: i64 = len(steps)
    at: i64 = 0
    while at < end:
        step: i64 = read_i64_le(steps, at)
        words: i64 = 0
        if step & _IN_A_ROW:
            start: i64 = step >> 40
            four = i64(read_u32_be(slots, (step & 0xFFFFF) - 3))
            words |= i64(read_u16_le(table, 2 * (start + (four & 0xFF))))
            words |= i64(read_u16_le(table, 2 * (start + (four >> 8 & 0xFF)))) << 16
            words |= i64(read_u16_le(table, 2 * (start + (four >> 16 & 0xFF)))) << 32
            words |= i64(read_u16_le(table, 2 * (start + (four >> 24)))) << 48
            at += 8
        else:
            shift: i64 = 0
            while shift < 64:
                step = read_i64_le(steps, at)
                slot: i64 = slots[step & 0xFFFFF]
                words |= i64(read_u16_le(table, 2 * ((step >> 40) + slot))) << shift
                shift += 16
                at += 8
        write_i64_le(frame, words)
    return frame.getvalue()


def dimmed(frame: Frame, runs: bytes, gains: Frame) -> Frame:
    """Scales runs of words by their gains. `runs` holds the start, end and gain index of each."""
    result = BytesWriter()
    for run in range(0, len(runs), 24):
        at: i64 = read_i64_le(runs, run)
        end: i64 = read_i64_le(runs, run + 8)
        index: i64 = read_i64_le(runs, run + 16)
        gain = i64(read_u16_be(gains, index))
        while at < end:
            product = i64(read_u16_be(frame, at)) * gain
            word: i64 = (product + 32768 + ((product + 32768) >> 16)) >> 16  # Over 65,535.
            if word == 0 and product != 0:
                word = 1
            write_u16_be(result, u16(word))
            at += 2
    return result.getvalue()


def sum_of_words(frame: Frame) -> int:
    """Adds up the words of a frame, whose number must be a multiple of four."""
    total: i64 = 0
    end: i64 = len(frame)
    at: i64 = 0
    while at < end:
        four: i64 = read_i64_be(frame, at)
        total += (four >> 48 & 0xFFFF) + (four >> 32 & 0xFFFF) + (four >> 16 & 0xFFFF)
        total += four & 0xFFFF
        at += 8
    return total
