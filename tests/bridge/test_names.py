import pytest

from dm16x_bridge import names
from dm16x_bridge.errors import BridgeError


@pytest.mark.parametrize(
    ("name", "expected"),
    [("Café Bar", "cafe-bar"), ("Cafe\u0301", "cafe"), ("Витрина 1", "витрина-1"), ("!", "show")],
)
def test_an_id_is_the_name_in_plain_letters(name, expected):
    assert names.id_from(name, "show") == expected


def test_an_id_that_is_taken_gets_a_number():
    assert names.unused_id("go", {"go", "go-2"}) == "go-3"


@pytest.mark.parametrize(
    ("name", "taken", "expected"),
    [
        ("Act 1", [], "act-1"),
        ("Go!", ["go"], "go-2"),
        ("?", ["scene", "scene-2"], "scene-3"),
        ("a" * 70, ["a" * 56], "a" * 56 + "-2"),
    ],
)
def test_a_new_name_gets_an_id_that_is_free(name, taken, expected):
    assert names.id_for(name, dict.fromkeys(taken, "Another"), "scene") == expected


def test_of_names_that_are_alike_the_closest_counts():
    alike = {"one": "Go on", "two": "GO ON", "three": "Go  on"}
    assert names.all_named("GO ON", alike) == ["two"]
    assert names.all_named("go  on", alike) == ["three"]
    assert names.all_named("go on", alike) == ["one", "two"]


def test_a_name_is_found_however_it_was_typed():
    assert names.find_named(" CAFE\u0301  bar", {"one": "Café Bar", "two": "Cafe Bar"}) == "one"


def test_a_name_that_several_have_is_refused():
    with pytest.raises(BridgeError, match='Use "one" or "two"'):
        names.find_named("go", {"one": "Go", "two": "GO"})
