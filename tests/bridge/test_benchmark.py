"""The benchmark may pass over the check of a latch wire, but over no wrong frame."""

import pytest

from benchmarks.wire_log import without_latch_checks
from dm16x_bridge.frames import frame_of

FRAME = [6] * 16 + [0, 9, 9, 9]  # The second chip is only partly used.


@pytest.mark.parametrize(
    ("levels", "counts"),
    [
        ([7, 6] * 8 + [0, 9, 9, 9], False),
        ([7, 6] * 8 + [0, 9, 8, 9], False),
        (FRAME, True),
        ([7] * 16 + [0, 9, 9, 9], True),
        ([6, 7] * 8 + [0, 9, 9, 9], True),
        ([7] + [6] * 15 + [0, 9, 9, 9], True),
        ([6] * 16 + [1, 9, 8, 9], True),
        ([7, 6] * 8 + [0, 9, 9, 11], True),
    ],
)
def test_only_a_frames_twin_is_passed_over(levels, counts):
    frames = [(0, 1, frame_of(FRAME)), (0, 2, frame_of(levels))]
    assert [ns for _, ns, _ in without_latch_checks(frames)] == ([1, 2] if counts else [1])
