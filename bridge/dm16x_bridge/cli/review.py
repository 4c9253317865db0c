"""Shows what a change to a file would do, for the commands that write the file themselves."""

from contextlib import suppress
from pathlib import Path

import click

from dm16x_bridge import encoding
from dm16x_bridge.changes.comparison import Comparison
from dm16x_bridge.changes.review import review_change
from dm16x_bridge.cli.client import Client
from dm16x_bridge.cli.local_bridge import find_store
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state import ownership
from dm16x_bridge.state.model import LightStates
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import printable


def print_review(file: Path, before: bytes, after: bytes) -> None:
    """Prints the review. Only a bridge that runs this file can add its scenes and shows."""
    review = _of_running_bridge(file, after) or _of_files(before, after)
    for item in review["items"]:
        click.echo(printable(item["text"]), err=True)


def _of_running_bridge(file: Path, after: bytes) -> Json | None:
    store = find_store(None)
    _, running_file = ownership.owner(store)
    if running_file and running_file.resolve() == file.resolve() and ownership.in_use(store):
        with suppress(BridgeError):
            body = {"text": encoding.decode(after)[0]}
            answer = Client(None, None, None, store).ask(
                "POST", "config", "check", body=body, timeout=120
            )
            return answer.get("review")
    return None


def _of_files(before: bytes, after: bytes) -> Json:
    old_file = parse_config(before, may_be_empty=True)
    no_states = LightStates({}, Overrides(), frozenset())
    return review_change(
        Comparison.of(old_file, parse_config(after), no_states), {}, {}, {}
    ).as_json()
