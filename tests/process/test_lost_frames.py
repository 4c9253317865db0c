"""The count behind the long checks, which has to be able to fail."""

import pytest

from benchmarks.measure import DARK, TORN
from tests.support.show import judge

MS = 1_000_000
SENT = [(look, (10 + 23 * look) * MS, (11 + 23 * look) * MS) for look in range(3)]
ALL = [(MS, DARK), (12 * MS, 0), (35 * MS, 1), (58 * MS, 2)]
SKIPS = [latch for latch in ALL if latch[1] != 1]


@pytest.mark.parametrize(
    ("bus", "stalls", "verdict"),
    [
        (ALL, [], {}),
        (SKIPS, [], {"Lost": 1}),
        (SKIPS, [(34, 45), (36, 50)], {"Lost": 1}),
        (SKIPS, [(0, 30), (60, 90)], {"Lost": 1}),
        (SKIPS, [(44, 60), (30, 43)], {"In a stall": 1}),
        (sorted([*ALL, (40 * MS, TORN)]), [], {"Torn": 1}),
        (sorted([*ALL, (40 * MS, DARK)]), [], {"Torn": 1}),
    ],
)
def test_a_frame_is_excused_only_if_the_machine_left_no_time_for_it(bus, stalls, verdict):
    in_ns = [(start * MS, end * MS) for start, end in stalls]
    assert judge(SENT, [ALL, bus], in_ns) == {"Frames": 3} | verdict
