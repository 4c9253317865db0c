"""Runs the guided set-up in a terminal, as the verify command."""

import signal
import sys
import textwrap
from pathlib import Path

import click

from dm16x_bridge.cli import common
from dm16x_bridge.cli.review import print_review
from dm16x_bridge.commissioning.changes import plan_changes
from dm16x_bridge.commissioning.draft import Draft, draft_of_chain
from dm16x_bridge.commissioning.procedure import Procedure
from dm16x_bridge.commissioning.questions import YES, GoBackError, Question, yes_or_no
from dm16x_bridge.commissioning.report import report
from dm16x_bridge.commissioning.survey import Survey
from dm16x_bridge.config import edit
from dm16x_bridge.config.load import read_file
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state.files import replace_users_file
from dm16x_bridge.text import either, printable, quoted

Results = list[tuple[Draft, Survey]]


class Terminal:
    """Asks on standard error, and reads standard input. After its end, it skips each question."""

    def __init__(self, *, asks: bool) -> None:
        self.procedure: Procedure | None = None  # The procedure that is running.
        self._asks = asks

    def tell(self, text: str) -> None:
        click.echo(printable(text), err=True)

    def ask(self, question: Question) -> str | None:
        number = f"{self.procedure.answered + 1}. " if self.procedure else ""
        while self._asks:
            text = textwrap.fill(f"{number}{question.text} {question.hint}".strip(), 100)
            click.echo(f"\n{text}\n[{self._answers_to(question)}] ", err=True, nl=False)
            line = sys.stdin.readline()
            if not line:
                self._asks = False
                self.tell("\nThe input has ended, so all further questions are skipped.")
                break
            typed = line.strip().lower()
            if typed in ("s", "skip"):
                break
            if typed == "back" and self._can_go_back:
                raise GoBackError
            if answer := question.read(typed):
                return answer
            self.tell(
                f"{quoted(line.strip())} is no answer to that." if typed else "Type an answer."
            )
        return None

    @property
    def _can_go_back(self) -> bool:
        return self.procedure is not None and self.procedure.answered > 0

    def _answers_to(self, question: Question) -> str:
        """Lists what may be typed, for the brackets under a question."""
        numbers = [choice.value for choice in question.choices if choice.value.isdigit()]
        answers = [f"{numbers[0]} to {numbers[-1]}"] if numbers else []
        for value, label in question.choices:
            if not value.isdigit():
                explains = not label.lower().startswith(value)
                answers.append(f"{value} ({label})" if explains else value)
        back = ["back"] if self._can_go_back else []
        return either([*(answers or ["a number"]), *back, "skip"])


@click.command(
    epilog=common.examples("verify bridge.yaml", "verify bridge.yaml --chain bar --auto")
)
@common.file_argument
@click.option("--chain", "chain_id", metavar="ID", help="Check only this chain.")
@click.option("--auto", is_flag=True, help="Ask nothing, and check only what readback can tell.")
@click.option("--add-lights", metavar="NAME", help="Make lights of the LEDs that are in none yet.")
@click.option("--write/--no-write", default=None, help="Whether to correct FILE. [default: ask]")
@common.json_option
def verify(
    file: Path,
    *,
    chain_id: str | None,
    auto: bool,
    add_lights: str | None,
    write: bool | None,
    as_json: bool,
) -> None:
    """Confirm or correct, on the real chips, what the bridge assumes. Stop the bridge first."""
    raw = read_file(file)
    config = common.load_with_warnings(file)
    if chain_id is not None and chain_id not in config.chains:
        known = either(map(quoted, config.chains))
        raise click.UsageError(f"There is no chain {quoted(chain_id)}. Use {known}.")
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT"):  # An orderly exit darkens the chips.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    terminal = Terminal(asks=not auto)
    results: Results = []
    for wanted in [chain_id] if chain_id else config.chains:
        draft = draft_of_chain(raw, config, wanted, finds_lights=add_lights is not None)
        results.append((draft, _check(draft, terminal)))
    if as_json:
        common.print_json({draft.job.chain.id: _as_json(survey) for draft, survey in results})
    else:
        _print_report(results)
    try:
        _offer_changes(file, raw, results, terminal, add_lights or "", write=write)
    except BridgeError as error:
        raise BridgeError(f"{file} is left as it is, so correct it by hand.\n{error}") from error
    has_failed = any(survey.verdicts.any_failed for _, survey in results)
    sys.exit(has_failed)


def _check(draft: Draft, terminal: Terminal) -> Survey:
    chain = draft.job.chain
    note = " It is simulated, so nothing is learnt of real chips." if chain.simulated else ""
    terminal.tell(f"Chain {chain.id}: its LEDs will light one by one.{note}")
    terminal.procedure = Procedure(draft.job, terminal)
    survey = terminal.procedure.run()
    terminal.procedure = None
    return survey


def _print_report(results: Results) -> None:
    """Prints the chip report. A chain whose devices did not open has nothing to put into it."""
    checked = []
    for draft, survey in results:
        chain = draft.job.chain
        if survey.reached_devices:
            checked.append((chain, survey.verdicts))
        else:
            click.echo(printable(f"Chain {chain.id} was not checked. {survey.problem}"))
    if checked:
        click.echo("\nPlease paste this into a chip report, whatever it says:\n", err=True)
        click.echo(report(checked))


def _as_json(survey: Survey) -> dict[str, object]:
    return {
        "assumptions": {key: verdict._asdict() for key, verdict in survey.verdicts.all.items()},
        "corrections": survey.verdicts.corrections,
    }


def _offer_changes(
    file: Path, raw: bytes, results: Results, terminal: Terminal, name: str, *, write: bool | None
) -> None:
    """Lists what would change in the file, and writes it if the owner agrees."""
    content = raw
    for draft, survey in results:
        if survey.problem:
            continue
        proposal = plan_changes(content, draft, survey, name)
        lines = [*proposal.changes, *survey.notes]
        if lines:
            click.echo(f"\nChain {draft.job.chain.id}:", err=True)
        for line in lines:
            terminal.tell(f"  {line}")
        if proposal.changes:
            content = edit.rewritten(content, proposal.values)
    question = yes_or_no("write", printable(f"Write these changes into {file}?"))
    if content == raw:
        return
    print_review(file, raw, content)
    if write is None:
        write = terminal.ask(question) == YES
    if write:
        if read_file(file) != raw:
            raise BridgeError("It has changed meanwhile.")
        replace_users_file(file, content, raw)
        terminal.tell(f"Corrected {file}. What it held before is in {file.name}.previous.")
