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


def test_a_name_is_found_however_it_was_typed():
    assert names.find_named(" CAFE\u0301  bar", {"one": "Café Bar", "two": "Cafe Bar"}) == "one"


def test_a_name_that_several_have_is_refused():
    with pytest.raises(BridgeError, match='Use "one" or "two"'):
        names.find_named("go", {"one": "Go", "two": "GO"})
