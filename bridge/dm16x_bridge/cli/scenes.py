"""Defines the scene command."""

import click

from dm16x_bridge import names
from dm16x_bridge.cli import deleting
from dm16x_bridge.cli.client import Client, with_client
from dm16x_bridge.cli.common import examples, json_option, print_json, table
from dm16x_bridge.text import printable

_EXAMPLES = ("scene list", "scene store interval", "scene recall interval --fade 3")


@click.group(epilog=examples(*_EXAMPLES))
def scene() -> None:
    """Store, recall, rename and delete the bridge's scenes."""


@click.command("list")
@json_option
@with_client
def _list(client: Client, as_json: bool) -> None:
    """List the scenes."""
    scenes = client.ask("GET", "scenes")["scenes"]
    rows = [(scene_id, entry["name"], len(entry["lights"])) for scene_id, entry in scenes.items()]
    if as_json:
        print_json(scenes)
    else:
        click.echo(table(["Scene", "Name", "Lights"], rows) if rows else "No scene is stored.")


@click.command("store")
@click.argument("name")
@click.option("--light", "lights", multiple=True, help="Store only this light. May be repeated.")
@with_client
def _store(client: Client, name: str, lights: tuple[str, ...]) -> None:
    """Store what the lights show now, also from a console. A scene of that NAME is replaced."""
    status = client.ask("GET", "status")
    scenes = status.get("scenes", {})
    light_ids = [client.find("light", light, status["lights"]) for light in lights]
    body: dict[str, object] = {"lights": light_ids or None}
    scene_id = client.find("scene", name, scenes)
    if scene_id in scenes:
        stored = client.ask("PUT", "scenes", scene_id, body=body, timeout=120)
    elif client.has("names"):
        stored = client.ask("POST", "scenes", body=body | {"name": name}, timeout=120)
    else:  # An older bridge makes no ids.
        scene_id = names.unused_id(names.id_from(name, "scene"), scenes)
        stored = client.ask("PUT", "scenes", scene_id, body=body | {"name": name}, timeout=120)
    click.echo(printable(f"Stored {len(stored['lights'])} light(s) as {stored['id']}."))


@click.command("recall")
@click.argument("name")
@click.option("--fade", type=click.FloatRange(0, 86_400), help="Seconds. [default: each light's]")
@with_client
def _recall(client: Client, name: str, fade: float | None) -> None:
    """Make a scene the home state of its lights."""
    answer = client.ask("POST", "scenes", _id(client, name), "recall", body={"transition": fade})
    for key, what in (("missing", "are no longer in the file"), ("changed", "have changed since")):
        if answer[key]:
            click.echo(printable(f"These lights {what}: {', '.join(answer[key])}."), err=True)


@click.command("rename")
@click.argument("name")
@click.argument("new_name")
@with_client
def _rename(client: Client, name: str, new_name: str) -> None:
    """Give a scene another name."""
    client.ask("PATCH", "scenes", _id(client, name), body={"name": new_name}, timeout=120)


@click.command("delete")
@click.argument("name")
@deleting.yes_option
@with_client
def _delete(client: Client, name: str, yes: bool) -> None:
    """Delete a scene."""
    deleting.delete(client, "scene", name, yes=yes)


def _id(client: Client, name: str) -> str:
    return client.find("scene", name, client.ask("GET", "scenes")["scenes"])


for _command in (_list, _store, _recall, _rename, _delete):
    scene.add_command(_command)
