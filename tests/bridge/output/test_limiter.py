"""The limiter keeps a frame within the chain's current budget."""

import numpy as np
import pytest

from tests.support.bench import Bench


def test_a_budget_scales_the_whole_frame_and_only_when_it_must():
    bench = Bench(rext_ohms=2200, power={"budget_ma": 100})
    bench.show([65535, 32768] * 8)
    levels = bench.board.levels()
    assert 99.9 < bench.drawn_ma() <= 100 and levels[0] / levels[1] == pytest.approx(2, abs=0.001)
    bench.show(1000)
    assert set(bench.board.levels()) == {1000}


@pytest.mark.parametrize("output", range(24))
def test_a_budget_weighs_each_output_by_its_own_current(output):
    settings = {"chip": "dm164", "rext_ohms": [2200, 4700, 10_000]}
    free = Bench(**settings)
    levels = [60_000 * (n == output) + 100 for n in range(24)]
    free.show(levels)
    for share, is_scaled in ((1.01, False), (0.99, True)):
        budget_ma = share * free.drawn_ma()
        bench = Bench(**settings, power={"budget_ma": budget_ma})
        bench.show(levels)
        assert bench.drawn_ma() <= budget_ma + 1e-9
        assert (bench.board.levels() != free.board.levels()) == is_scaled


def test_heat_dims_smoothly_and_recovers_only_after_a_cool_while():
    bench = Bench(heat={"dim_to": "25%", "recover_s": 10})
    bench.show(40_000)
    levels = []

    def run(seconds, celsius):
        bench.board.heat(0, celsius)
        bench.run(seconds, lambda: levels.append(bench.board.levels()[0]))
        return levels[-1]

    assert [run(1, 25), run(3, 120), run(9, 100), run(1, 120), run(9, 100)] == [
        40_000,
        *[10_000] * 4,
    ]
    assert run(4, 100) == 40_000 and max(abs(np.diff(levels))) < 1000


def test_a_link_that_breaks_while_hot_keeps_the_dimming():
    bench = Bench(heat={"dim_to": 0.5, "recover_s": 1})
    bench.show(1000)
    bench.board.heat(0, 120)
    bench.run(3)
    bench.board.cut = bench.board.cut_reads = True
    bench.run(10)
    assert bench.board.levels()[0] == 500
