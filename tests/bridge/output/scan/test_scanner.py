"""A matrix's scan keeps to its grid of time, and takes only whole frames."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dm16x_bridge.output.scan.scanner import end_of_turn
from dm16x_bridge.output.scan.shared import SharedMemory


@pytest.fixture
def ends(tmp_path):
    (path := tmp_path / "memory").write_bytes(bytes(SharedMemory.size(4)))
    with path.open("r+b", buffering=0) as file:
        yield SharedMemory(file.fileno(), 4), SharedMemory(file.fileno(), 4), file


def test_the_scan_takes_only_the_newest_frame_and_only_once(ends):
    bridge, scan, _ = ends
    assert scan.newest() is None
    bridge.post(b"old!")
    bridge.post(b"new!")
    assert [scan.newest(), scan.newest()] == [b"new!", None]


def test_a_bridge_that_stops_in_the_middle_of_a_frame_holds_up_and_tears_nothing(ends):
    bridge, scan, file = ends
    bridge.post(b"aaaa")
    file.seek(-4, 2)
    file.write(b"bb")
    assert scan.newest() is None
    bridge.post(b"bbbb")
    assert scan.newest() == b"bbbb"


@given(st.floats(0, 500))
def test_a_turn_ends_on_the_grid_and_no_lateness_lengthens_the_next_row(late):
    end = end_of_turn(1000.0, 2.0, 1000.0 + late)
    assert end % 2 == 0 and 0.499 < end - (1000 + late) < 2.501
    assert end == 1002 or late > 1.499
