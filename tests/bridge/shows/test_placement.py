"""A sequence reaches the lights that it reached live, and the bridge says what it assumed."""

import random

import pytest

from dm16x_bridge.errors import BridgeError
from tests.support import sequences
from tests.support.configs import config
from tests.support.sequences import version_2
from tests.support.stage import dimmers


def rig(*places):
    """Has three dimmers at each universe and address."""
    lights = [
        dimmers(3, id=f"l{number}", dmx={"universe": universe, "address": address})
        for number, (universe, address) in enumerate(places)
    ]
    return config(lights=lights)


TWO = rig((1, 1), (2, 1))
FRAME = random.Random(1).randbytes(6000)


def imported(folder, channels, *options, on=TWO, ranges=()):
    frame = b"".join(FRAME[at : at + length] for at, length in ranges) or FRAME[:channels]
    warnings = sequences.store(folder, "show", version_2([frame], ranges=ranges), on, *options)
    return sequences.read((folder / "show.fseq").read_bytes())[1][0], " ".join(warnings)


def at(*starts):
    return b"".join(FRAME[start : start + 3] for start in starts)


@pytest.mark.parametrize(
    ("channels", "second"), [(6, 3), (8, 3), (1020, 510), (513, 510), (1024, 512), (4000, 3)]
)
def test_a_file_that_ends_with_the_rig_is_read_that_way(tmp_path, channels, second):
    assert imported(tmp_path, channels)[0] == at(0, second)


def test_the_way_that_was_taken_is_named_with_the_others(tmp_path):
    assert imported(tmp_path, 8)[1] == ""
    said = imported(tmp_path, 1020)[1]
    assert "It is read with 510 channels for each universe. It could also be read with no" in said
    assert "universe 2 starts at channel 511" in said and "Only the start" not in said
    assert "It is read with no gaps" in imported(tmp_path, 4000)[1]


def test_a_rig_without_gaps_is_asked_nothing(tmp_path):
    assert imported(tmp_path, 4000, 1, on=rig((1, 1), (1, 4))) == (at(0, 3), "")


def test_a_universe_size_is_obeyed(tmp_path):
    assert imported(tmp_path, 1020, None, 0)[0] == at(0, 3)
    assert imported(tmp_path, 4000, 101, 192)[0] == at(100, 292)
    assert imported(tmp_path, 4000, 1, 510, on=rig((4, 10), (6, 1)))[0] == at(9, 1020)
    assert imported(tmp_path, 1020, 1, 510, on=rig((4, 10), (60, 1)))[0] == at(9, 510)


@pytest.mark.parametrize("size", [510, 513])
def test_a_universe_size_that_cannot_be_is_refused(tmp_path, size):
    with pytest.raises(BridgeError, match="must be from 511 to 512"):
        imported(tmp_path, 1024, None, size, on=rig((1, 509), (2, 1)))


def test_a_new_version_of_a_show_is_read_as_the_last_one_was(tmp_path):
    frame, said = imported(tmp_path, 4000, None, None, 510)
    assert frame == at(0, 510) and "could also be read with no gaps" in said
    assert imported(tmp_path, 8, None, None, 510)[0] == at(0, 3)


def test_a_sparse_files_only_range_says_where_the_rig_starts(tmp_path):
    frame, said = imported(tmp_path, 0, ranges=[(5100, 6)])
    assert frame == at(5100, 5103) and "5,101 is taken as the first channel" in said
    assert imported(tmp_path, 0, ranges=[(3060, 1020)])[0] == at(3060, 3570)
    # This one is for the second light alone.
    assert imported(tmp_path, 0, ranges=[(3, 3)])[0] == at(3)


def test_a_download_is_not_read_by_universes_again(tmp_path):
    imported(tmp_path, 1020)
    download = (tmp_path / "show.fseq").read_bytes()
    assert sequences.store(tmp_path, "show", download, TWO) == []
    assert (tmp_path / "show.fseq").read_bytes()[32:] == download[32:]
    with pytest.raises(BridgeError, match="with no universe size"):
        sequences.store(tmp_path, "show", download, TWO, None, 512)
