"""The scene command never gives a new scene the id of another."""

import pytest

from dm16x_bridge.cli.client import unused_id


@pytest.mark.parametrize(
    ("name", "taken", "expected"),
    [
        ("Act 1", [], "act-1"),
        ("Go!", ["go"], "go-2"),
        ("?", ["scene", "scene-2"], "scene-3"),
        ("a" * 70, ["a" * 64], "a" * 62 + "-2"),
    ],
)
def test_a_new_name_gets_an_id_that_is_free(name, taken, expected):
    assert unused_id(name, taken, "scene") == expected
