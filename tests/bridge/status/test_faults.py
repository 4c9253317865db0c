"""Faults and self-tests are described by output, and a pattern of them points to the supply."""

import pytest

from dm16x_bridge.health.summary import summarise
from dm16x_bridge.status.faults import advise, describe_faults, describe_selftest
from tests.support.bench import Bench
from tests.support.configs import config

FIVE_PIXELS = [{"id": "wash", "type": "rgb", "count": 5}]


def rig(stored=(), **chain):
    file = config(chain, FIVE_PIXELS)
    bench = Bench(chain=file.chains["bar"], stored=stored)
    lights = file.lights_on("bar")
    bench.fault_table.leave_out(bench.chain.unused_outputs(lights))
    bench.run(1)
    return bench, lights


def test_unused_outputs_are_no_fault_and_the_selftest_still_says_what_it_found():
    bench, lights = rig(stored=[(15, "open"), (4, "open")], unused=[4])
    health = summarise(bench.fault_table, "ok", None, False)
    assert (health.faults, health.count_untested()) == ([], 16)
    bench.board.open.flat[[4, 15]] = True
    result = describe_selftest(bench.selftest(), bench.chain, lights)
    assert (result["passed"], result["faults"], result["untested"]) == (True, [], 0)
    assert [(fault["output"], fault["kind"]) for fault in result["unused"]] == [
        (4, "open"),
        (15, "open"),
    ]
    bench.full()
    bench.run(2)
    health = summarise(bench.fault_table, "ok", None, False)
    assert (health.faults, health.count_untested()) == ([], 0)


@pytest.mark.parametrize(
    ("outputs", "kind", "advice"),
    [
        (range(0, 15, 3), "short", "Every red LED reads as shorted"),
        (range(15), "open", "Every LED of chip 0 reads as open"),
        (range(0, 12, 3), "short", None),
    ],
)
def test_a_whole_colour_or_chip_points_to_the_supply(outputs, kind, advice):
    bench, lights = rig()
    found = advise([(output, kind) for output in outputs], bench.chain, lights)
    assert found is None if advice is None else found.startswith(advice) and "supply" in found


@pytest.mark.parametrize(("chip", "name"), [("dm634", "OUT15"), ("dm164", "IOUT7")])
def test_an_output_is_named_as_its_datasheet_names_it(chip, name):
    chain = config({"chip": chip, "count": 2}).chains["bar"]
    assert [
        (fault["chip"], fault["name"]) for fault in describe_faults([(31, "open")], chain, [])
    ] == [(1, name)]
