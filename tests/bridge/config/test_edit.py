"""An edit changes only the text of the values that change."""

import codecs
import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dm16x_bridge.config.edit import as_node, read_tree, rewritten
from dm16x_bridge.errors import RefusedError

FILE = """\
# The stage.
name: Bühne   # Shown on the page.

chains:
- id: bar     # Under the lip.
  chip: dm634
  # Two more next year.
  count: 3
  pins: {latch: 25,   # Yellow wire.
         somode: 4}
  readback:

lights:
    # Front.
    -   id: wash
        outputs:
          - 2
          - 1
    - {id: work, output: 15}  # Bright.
# The end.
"""


def edited(change, raw=None):
    raw = raw or FILE.encode()
    tree = read_tree(raw)
    change(tree)
    return rewritten(raw, tree)


@pytest.mark.parametrize(
    ("change", "before", "after"),
    [
        (lambda tree: tree.update(name="A: b"), "Bühne", '"A: b"'),
        (lambda tree: tree["chains"][0].update(count=4), "count: 3", "count: 4"),
        (lambda tree: tree["chains"][0].update(readback=True), "readback:", "readback: true"),
        (lambda tree: tree["chains"][0].update(a=[1]), "readback:\n", "readback:\n  a: [1]\n"),
        (
            lambda tree: tree["chains"][0]["pins"].update(alarm=2),
            "somode: 4}",
            "somode: 4, alarm: 2}",
        ),
        (lambda tree: tree["chains"][0].pop("chip"), "  chip: dm634\n", ""),
        (lambda tree: tree["lights"][1].update(id="lamp"), "id: work", "id: lamp"),
        (lambda tree: tree["lights"].pop(), "    - {id: work, output: 15}  # Bright.\n", ""),
        (
            lambda tree: tree["lights"].append({"id": "new", "dmx": {"address": 4}}),
            "# Bright.\n",
            "# Bright.\n    - id: new\n      dmx: {address: 4}\n",
        ),
    ],
)
def test_only_the_text_of_what_changed_is_replaced(change, before, after):
    assert edited(change).decode() == FILE.replace(before, after)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("  chip", "\xa0\xa0chip").replace("\n\n", "\n\t\n").encode(),
        lambda text: text.rstrip().encode(),
    ],
)
def test_a_file_is_saved_the_way_it_was(save):
    result = edited(lambda tree: tree["chains"][0].update(count=4), save(FILE))
    assert result == save(FILE.replace("count: 3", "count: 4"))


def test_an_alias_is_overridden_and_its_anchor_is_not_changed_behind_its_back():
    raw = b"chains:\n  - &a {id: a, count: 1}\n  - <<: *a\n    id: b\n"
    assert edited(lambda tree: tree["chains"][1].update(count=2), raw) == raw + b"    count: 2\n"
    with pytest.raises(RefusedError, match="by hand"):
        edited(lambda tree: tree["chains"][0].update(count=2), raw)


WORDS = st.text("ab :#-'\"{[,é0", max_size=4) | st.sampled_from(["null", "~", "-1", "8 MHz"])
KEYS = st.sampled_from(["id", "name", "count", "pins", "outputs", "lights"])
VALUES = st.recursive(
    WORDS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3)
)


@given(st.data())
def test_any_changes_read_back_as_they_were_asked_for(data):
    raw = data.draw(st.sampled_from([FILE.encode(), b"# Empty.\n", b'{"a": [{"id": 1}],\n"b": 2}']))
    for _ in range(3):
        part = tree = copy.deepcopy(read_tree(raw))
        while True:
            keys = list(part) if isinstance(part, dict) else range(len(part))
            inner = [key for key in keys if isinstance(part[key], dict | list)]
            if not (inner and data.draw(st.booleans())):
                break
            part = part[data.draw(st.sampled_from(inner))]
        if keys and data.draw(st.booleans()) and (part is not tree or len(keys) > 1):
            del part[data.draw(st.sampled_from(keys))]
        elif isinstance(part, dict):
            part[data.draw(KEYS)] = data.draw(VALUES)
        else:
            part.insert(data.draw(st.integers(0, len(part))), data.draw(VALUES))
        raw = rewritten(raw, tree)
        assert read_tree(raw) == as_node(tree)


def test_comments_follow_entries_with_no_id_that_move_or_stay_while_others_go():
    raw = b"schedule:\n  - {show: a}  # A.\n  # About B.\n  - {show: b}\n  - {show: c}  # C.\n"
    a, b, c = read_tree(raw)["schedule"]
    assert rewritten(raw, {"schedule": [a, c, b]}) == (
        b"schedule:\n  - {show: a}  # A.\n  - {show: c}  # C.\n  # About B.\n  - {show: b}\n"
    )
    assert rewritten(raw, {"schedule": [a, c]}) == (
        b"schedule:\n  - {show: a}  # A.\n  - {show: c}  # C.\n"
    )
