"""Work that exceeds its share of a core loses real-time priority for a while."""

from dm16x_bridge.realtime.cpu_budget import CpuBudget


def verdicts(shares):
    budget = CpuBudget(0.5, 0.0, 0.0)
    used = 0.0
    return [budget.is_kept(used := used + share, float(n)) for n, share in enumerate(shares, 1)]


def test_an_excess_costs_three_seconds_from_its_end():
    assert verdicts([0.5, 0.9, 0.9, 0, 0, 0]) == [True, False, False, False, False, True]


def test_a_long_rest_saves_nothing_up():
    assert verdicts([0] * 100 + [0.6])[-1] is False


def test_one_busy_moment_is_no_excess():
    budget = CpuBudget(0.5, 0.0, 0.0)
    assert budget.is_kept(0.05, 0.05) and budget.is_kept(0.05, 0.5)
