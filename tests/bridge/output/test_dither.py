"""Dithered words average out to the finer level."""

import numpy as np
import pytest

from tests.support.bench import Bench


@pytest.mark.parametrize("chip", ["dm163", "dm633"])
def test_dither_shows_quarters_of_a_word_near_black_and_rests_when_there_are_none(chip):
    bench = Bench(chip, dither=True)
    fine = np.resize([0, 1, 2, 3, 4, 41, 1001, bench.settings.fine_top], bench.settings.outputs)
    bench.show(fine)
    bench.run(0.5 / 480)
    seen = []
    for _ in range(48):
        bench.run(1 / 480)
        seen.append(bench.board.levels())
    assert np.mean(seen, axis=0)[:8].tolist() == [
        0,
        0.25,
        0.5,
        0.75,
        1,
        10.25,
        250,
        bench.settings.top,
    ]
    assert seen[:4] == seen[4:8] and np.ptp(seen, axis=0).max() == 1
    bench.show(8)
    bench.run(1)
    before = bench.board.latches
    bench.run(1)
    assert set(bench.board.levels()) == {2} and bench.board.latches - before <= 11
