"""Whole patches agree with plain arithmetic. scripts/test runs them compiled and not."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.stage import Stage, dimmers

GAMMAS = {"linear": 1, "square": 2}
LIGHT = st.fixed_dictionaries(
    {
        "order": st.permutations(range(3)),
        "bits": st.sampled_from([8, 16]),
        "curve": st.sampled_from(list(GAMMAS)),
        "white_balance": st.tuples(*[st.sampled_from([1, 0.25, 0.5, 0.625, 0.75, 0.875])] * 3),
        "control": st.sampled_from(["auto", "auto", "home"]),
    }
)


def word(value, bits, curve, gain):
    plain = max(int((value / (2**bits - 1)) ** GAMMAS[curve] * 65535 + 0.5), 1)
    return max(int(plain * gain + 0.5), 1) if value else 0


@settings(max_examples=40)
@given(st.lists(LIGHT, min_size=1, max_size=10))
def test_any_mix_of_orders_depths_curves_and_balances(drawn):
    slots = np.random.default_rng(1).bytes(512)
    lights = []
    expected = [0] * 64
    for n, light in enumerate(drawn):
        outputs = [6 * n + place for place in light["order"]]
        width = light["bits"] // 8
        lights.append(
            {key: light[key] for key in ("curve", "white_balance", "control")}
            | {"id": f"l{n}", "type": "rgb", "count": 2, "outputs": outputs}
            | {"dmx": {"address": 20 * n + 1, "bits": light["bits"]}}
        )
        for place in range(6 * (light["control"] != "home")):
            value = int.from_bytes(slots[20 * n + width * place :][:width])
            gain = light["white_balance"][place % 3]
            expected[outputs[place % 3] + place // 3 * 3] = word(
                value, light["bits"], light["curve"], gain
            )
    stage = Stage(lights, {"chip": "dm634", "count": 4})
    stage.sacn(list(slots))
    assert stage.frame == expected


def test_more_balances_than_the_tables_can_hold():
    lights = [dimmers(1, id=f"l{n}", white_balance=n / 32, dmx={"bits": 16}) for n in range(1, 17)]
    stage = Stage(lights, {"chip": "dm634"})
    stage.sacn([0x80, 0])
    assert stage.frame == [1024 * n for n in range(1, 17)]


@pytest.mark.parametrize("command", [{"on": True}, {"flash": 10}])
def test_the_balance_holds_at_home_and_in_a_flash(command):
    stage = Stage([dimmers(1, type="rgb", white_balance=[1, 0.5, 0.25])], {"chip": "dm634"})
    stage.command(**command)
    stage.wait(0.1)
    red, green, blue = stage.frame[:3]
    assert red > 30_000 and [green / red, blue / red] == pytest.approx([0.5, 0.25], abs=1e-4)
