"""The verify command."""

import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import click

from dm16x_bridge.chips.driver import Driver
from dm16x_bridge.cli import common
from dm16x_bridge.config.load import read_file
from dm16x_bridge.config.model import Chain
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.light import Light
from dm16x_bridge.output.connection import connect_board, connect_devices, simulated_board
from dm16x_bridge.state.files import replace_users_file
from dm16x_bridge.text import either, printable, quoted
from dm16x_bridge.verify.person import NO, YES, Question, one_of
from dm16x_bridge.verify.procedure import verify_chain
from dm16x_bridge.verify.report import corrected, report
from dm16x_bridge.verify.verdicts import FAILED, Verdicts


class Terminal:
    """Once its input has ended, every question is skipped."""

    def __init__(self, *, asks: bool) -> None:
        self._asks = asks

    def tell(self, text: str) -> None:
        click.echo(text, err=True)

    def ask(self, question: Question) -> str | None:
        hint = f'{question.default}; or "skip"' if question.default else "skip"
        while self._asks:
            click.echo(f"\n{question.text}\n[{hint}] ", err=True, nl=False)
            line = sys.stdin.readline()
            self._asks, text = bool(line), line.strip()
            if not line or text.lower() in ("s", "skip"):
                break
            if not text:
                return question.default
            if answer := question.read(text):
                return answer
            self.tell(f"{quoted(text)} is no answer to that.")
        return None


@click.command(
    epilog=common.examples("verify bridge.yaml", "verify bridge.yaml --chain bar --auto")
)
@click.argument("file", type=common.PATH, default="bridge.yaml")
@click.option("--chain", "chain_id", metavar="ID", help="Check only this chain.")
@click.option("--auto", is_flag=True, help="Ask nothing, and check only what readback can tell.")
@click.option("--write/--no-write", default=None, help="Whether to correct FILE. [default: ask]")
@common.json_option
def verify(file: Path, chain_id: str | None, auto: bool, write: bool | None, as_json: bool) -> None:
    """Confirm or correct, on the real chips, what the bridge assumes. Stop the bridge first."""
    raw, config = read_file(file), common.load_with_warnings(file)
    if chain_id is not None and chain_id not in config.chains:
        known = either(map(quoted, config.chains))
        raise click.UsageError(f"There is no chain {quoted(chain_id)}. Use {known}.")
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT"):  # So that the way out darkens the chips.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    person = Terminal(asks=not auto)
    chains = [own for own in config.chains.values() if chain_id in (None, own.id)]
    results = {own.id: _verified(own, config.lights_on(own.id), person) for own in chains}
    if as_json:
        common.print_json({chain: _as_json(verdicts) for chain, verdicts in results.items()})
    else:
        person.tell("\nPlease paste this into a chip report, whatever it says:\n")
        click.echo(report(config, results))
    if any(verdicts.corrections for verdicts in results.values()):
        question = Question("write", f"Write the corrections into {file}?", one_of(YES, NO), YES)
        if write or (write is None and person.ask(question) == YES):
            _write(file, raw, results)
            person.tell(f"Corrected {file}. What it held before is in {file.name}.previous.")
    sys.exit(any(own.result == FAILED for some in results.values() for own in some.all.values()))


def _verified(chain: Chain, lights: list[Light], person: Terminal) -> Verdicts:
    board = simulated_board(chain.settings) if chain.simulated else None

    def connect(wanted: Chain, devices: ExitStack) -> Driver:
        return connect_board(wanted.settings, board) if board else connect_devices(wanted, devices)

    note = " It is simulated, so nothing is learnt of real chips." * chain.simulated
    person.tell(printable(f"Chain {chain.id}: its LEDs will light one by one.{note}"))
    try:
        return verify_chain(chain, lights, connect, person)
    except (BridgeError, OSError) as error:
        verdicts = Verdicts(chain.settings)
        verdicts.note("link", FAILED, " ".join(str(error).split("\n")))
        return verdicts


def _as_json(verdicts: Verdicts) -> dict[str, object]:
    return {
        "assumptions": {key: own._asdict() for key, own in verdicts.all.items()},
        "corrections": verdicts.corrections,
    }


def _write(file: Path, raw: bytes, results: dict[str, Verdicts]) -> None:
    try:
        if read_file(file) != raw:
            raise BridgeError("It has changed meanwhile.")
        replace_users_file(file, corrected(raw, str(file), results), raw)
    except BridgeError as error:
        raise BridgeError(f"{file} is left as it is, so correct it by hand.\n{error}") from error
