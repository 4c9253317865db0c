"""Defines the commands that act on a running bridge."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import click

from dm16x_bridge.cli import common, local_bridge
from dm16x_bridge.cli.check import describe_overrides
from dm16x_bridge.cli.client import Client, with_client
from dm16x_bridge.cli.common import examples, json_option, print_json
from dm16x_bridge.cli.status_text import print_change, selftest_notes, slots_text, status_text
from dm16x_bridge.config.load import is_missing
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.runtime.page_link import page_link
from dm16x_bridge.state import identity, ownership
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import printable

_RESTART_TIMEOUT_S = 120


@click.command(
    epilog=examples("status", "status --url http://stage.local:8163 --token TOKEN --json")
)
@json_option
@with_client
def status(client: Client, as_json: bool) -> None:
    """Print a running bridge's chains, lights, sources and faults."""
    frame = client.ask("GET", "status")
    if as_json:
        print_json(frame)
    else:
        click.echo(status_text(frame))


@click.command(epilog=examples("monitor", "monitor --universe 1"))
@click.option("-u", "--universe", type=int, help="Show this universe's 512 slots.")
@click.option("--count", type=click.IntRange(1), help="Stop after this many updates.")
@json_option
@with_client
def monitor(client: Client, universe: int | None, count: int | None, as_json: bool) -> None:
    """Follow the status, or a universe's slots, until Ctrl-C."""
    path = ("status",) if universe is None else ("universes", str(universe), "slots")
    with suppress(KeyboardInterrupt):
        for _ in range(count or sys.maxsize):
            answer = client.ask("GET", *path)
            if as_json:
                print_json(answer)
            else:
                click.clear()
                click.echo(status_text(answer) if universe is None else slots_text(answer["slots"]))
            time.sleep(0.25)


@click.command(epilog=examples("identify wash", "identify wash --seconds 30"))
@click.argument("light")
@click.option("--seconds", type=click.FloatRange(0, 3600), default=5.0, show_default=True)
@with_client
def identify(client: Client, light: str, seconds: float) -> None:
    """Flash a light, given by its id or its name, to find it in the rig."""
    status = client.ask("GET", "status")
    key = "identify" if "identify" in status.get("features", ()) else "flash"
    light_id = client.find("light", light, status["lights"])
    entry = client.ask("PUT", "lights", light_id, body={key: seconds})
    click.echo(printable(f"{entry['name']} flashes for {seconds:g} s."))


@click.command(epilog=examples("selftest", "selftest bar --force"))
@click.argument("chains", nargs=-1)
@click.option("--force", is_flag=True, help="Test even while a console has the chain.")
@json_option
@with_client
def selftest(client: Client, chains: tuple[str, ...], force: bool, as_json: bool) -> None:
    """Light and test every output of CHAINS, or of all that can be. Exits with 1 on a fault."""
    known = client.ask("GET", "status")["chains"]
    chosen = chains or [chain_id for chain_id, chain in known.items() if "open" in chain["detects"]]
    if not chosen:
        raise BridgeError("No chain can report faults. That takes a DM164 or DM63x with readback.")
    results = {}
    for chain_id in chosen:
        results[chain_id] = _run_selftest(client, chain_id, force)
        if not as_json:
            for note in selftest_notes(results[chain_id]):
                click.echo(printable(f"{chain_id}: {note}"))
    if as_json:
        print_json(results)
    sys.exit(not all(result["passed"] for result in results.values()))


def _run_selftest(client: Client, chain_id: str, force: bool) -> Json:
    """Runs one chain's self-test with a progress bar, and returns its result."""
    path = ("chains", chain_id, "selftest")
    body = {"force": force}
    bar = click.progressbar(length=100, label=f"Testing {printable(chain_id)}", file=sys.stderr)
    with ThreadPoolExecutor(1) as pool, bar:
        running = pool.submit(client.ask, "POST", *path, body=body, timeout=86_400)
        while not wait([running], 0.25).done:
            chain = client.ask("GET", "status")["chains"].get(chain_id, {})
            bar.update(max(round(100 * chain.get("selftest", 0)) - bar.pos, 0))
        bar.update(100 - bar.pos)
    return running.result()


@click.command(epilog=examples("reload"))
@with_client
def reload(client: Client) -> None:
    """Have a running bridge apply its changed file."""
    print_change(client.ask("POST", "reload", timeout=120), "Applied.")


@click.command(epilog=examples("restart"))
@with_client
def restart(client: Client) -> None:
    """Restart a running bridge. It refuses if its file would not start.

    For a bridge on this machine, the command ends once that bridge answers again.
    """
    old_run = client.ask("GET", "status").get("run")
    is_local = ownership.in_use(client.store) and not client.is_remote
    client.ask("POST", "restart", timeout=120)
    click.echo("The bridge is restarting.")
    if is_local:
        _wait_for_next_run(client.store, old_run)


def _wait_for_next_run(store: StateDirectory, old_run: str | None) -> None:
    deadline = time.monotonic() + _RESTART_TIMEOUT_S
    while time.monotonic() < deadline:
        time.sleep(0.25)
        with suppress(BridgeError):
            client = Client(None, None, None, store)  # Its address and token may have changed.
            if client.ask("GET", "status").get("run") != old_run:
                return
    raise BridgeError(f"The bridge has not answered for {_RESTART_TIMEOUT_S} s. Look at its log.")


@click.command(epilog=examples("token", "token --link", "token --new"))
@click.argument("file", type=common.PATH, required=False)
@click.option("--new", is_flag=True, help="Replace it. A running bridge follows within 5 s.")
@click.option("--link", is_flag=True, help="Print a link that opens the page with it.")
@common.state_option
def token(file: Path | None, new: bool, link: bool, state_dir: Path | None) -> None:
    """Print the API's token."""
    store = local_bridge.find_store(state_dir)
    client = Client(None, None, file, store)
    if not client.token_is_in_file:
        local_bridge.require_access(store)
    elif new:
        raise BridgeError('The token is set in the file. Change "api.token" there, and reload.')
    if not (new or client.token or is_missing(store.directory / "token")):
        raise BridgeError(f"The token in {store.directory} is damaged. --new replaces it.")
    if not (new or client.token):
        click.echo(
            f"There was no token in {printable(str(store.directory))}, so this one is new. "
            "If your bridge runs with --state-dir, give that here too.",
            err=True,
        )
    api_token = client.token if client.token and not new else identity.replace_token(store)
    click.echo(page_link(client.api, api_token) if link else api_token)
    if link and sys.stdout.isatty():
        import segno

        segno.make_qr(page_link(client.api, api_token)).terminal(compact=True)


@click.command(epilog=examples("overrides", "overrides --clear"))
@click.option("--clear", is_flag=True, help="Drop them all, so that the file holds again.")
@json_option
@with_client
def overrides(client: Client, clear: bool, as_json: bool) -> None:
    """Show or drop what consoles have changed by ArtAddress and RDM."""
    if not (ownership.in_use(client.store) or client.is_remote):
        found = _overrides_on_disk(client.store, clear=clear)
    elif clear:
        found = client.ask("DELETE", "overrides")["dropped"]
    else:
        found = client.ask("GET", "status")["overrides"]
    if as_json:
        print_json(found)
    elif found:
        click.echo(describe_overrides(found))
        if clear:
            click.echo("Dropped.")
    else:
        click.echo("No console has changed anything.")


def _overrides_on_disk(store: StateDirectory, *, clear: bool) -> Json:
    """Returns the overrides of a bridge that is not running. With `clear`, it also drops them."""
    local_bridge.require_access(store)
    try:
        state = store.peek()
    except (OSError, ValueError):
        raise BridgeError(f"Cannot read {store.directory / 'state.json'}.") from None
    summary = state.overrides.summary()
    if clear and state.overrides != Overrides():
        state.overrides = Overrides()
        if not store.save(state):
            raise BridgeError(*store.problems.values())
    return summary
