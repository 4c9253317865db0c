"""Defines the import and export commands."""

import sys
from pathlib import Path

import click
import yaml

from dm16x_bridge import installation
from dm16x_bridge.cli import common
from dm16x_bridge.cli.check import stored_overrides
from dm16x_bridge.cli.common import PATH, examples
from dm16x_bridge.cli.review import print_review
from dm16x_bridge.commissioning.patch_files.context import ImportContext, column_pairs, type_pairs
from dm16x_bridge.commissioning.patch_files.exporting import FORMATS, files_of
from dm16x_bridge.commissioning.patch_files.formats import read_patch_file
from dm16x_bridge.commissioning.patch_files.importing import import_patch
from dm16x_bridge.commissioning.patch_files.merging import merge
from dm16x_bridge.config.load import read_file
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state.files import replace_users_file


@click.command(
    "import",
    epilog=examples(
        "import patch.csv --chain bar > lights.yaml",
        'import pixels.csv --column "Node Count=pixels"',
        'import show.mvr --type "Acme Batten=rgbw x8" --into bridge.yaml',
    ),
)
@click.argument("sheet", type=PATH)
@click.option("--chain", help="The chain of rows that name none.")
@click.option(
    "--type",
    "types",
    multiple=True,
    metavar="THEIRS=OURS",
    help='Which of our lights a fixture type is, or "none" to leave it out. May be repeated.',
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="HEADING=MEANING",
    help='What a column holds, such as "pixels", or "none" to pass it over. May be repeated.',
)
@click.option("--into", type=PATH, metavar="FILE", help="Show the change to FILE, and offer it.")
@click.option("--yes", is_flag=True, help="With --into: make the change without asking.")
@common.json_option
def import_(
    sheet: Path,
    chain: str | None,
    types: tuple[str, ...],
    columns: tuple[str, ...],
    into: Path | None,
    yes: bool,
    as_json: bool,
) -> None:
    """Turn a patch (CSV, .xlsx, MVR or a QLC+ workspace) into the "lights" of a configuration."""
    if (into and as_json) or (yes and not into):
        raise click.UsageError("--yes goes with --into, and --json goes without it.")
    context = ImportContext(str(sheet), type_pairs(types), columns=column_pairs(columns))
    if into:
        _merge(read_patch_file(sheet), context, chain, into, yes)
        return
    entries = import_patch(read_patch_file(sheet), context, chain)
    _print_remarks(context)
    if as_json:
        common.print_json({"lights": entries})
        return
    click.echo("lights:")
    for entry in entries:
        line = yaml.safe_dump(
            entry, default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**9
        )
        click.echo(f"  - {line}".encode(), nl=False)


def _print_remarks(context: ImportContext) -> None:
    for line in context.remarks():
        click.echo(line, err=True)


def _merge(patch: bytes, context: ImportContext, chain: str | None, file: Path, yes: bool) -> None:
    """Shows what the patch would change in a configuration file, and saves that if asked to."""
    before = read_file(file)
    merged = merge(patch, context, chain, before, str(file))
    _print_remarks(context)
    if not merged.difference:
        click.echo(f"{file} has this patch already.")
        return
    click.echo(merged.difference)
    print_review(file, before, merged.content)
    if not (yes or (sys.stdin.isatty() and click.confirm(f"Change {file}?"))):
        click.echo("Nothing was changed. Give --yes to make this change.")
    elif read_file(file) != before:
        raise BridgeError(f"{file} has changed meanwhile. Import again.")
    else:
        replace_users_file(file, merged.content, before)
        click.echo(f"Changed {file}. The file before it is kept as {file.name}.previous.")
        click.echo(f'If the bridge is running, "{installation.command("reload")}" applies it.')


@click.command(epilog=examples("export bridge.yaml", "export bridge.yaml --to desk --format mvr"))
@common.file_argument
@click.option("--to", "folder", type=PATH, default="export", metavar="DIR", show_default=True)
@click.option(
    "--format", "formats", type=click.Choice(FORMATS), multiple=True, help="[default: all]"
)
@click.option("--force", is_flag=True, help="Replace files that differ.")
@common.state_option
def export(
    file: Path, folder: Path, formats: tuple[str, ...], force: bool, state_dir: Path | None
) -> None:
    """Write the rig (MVR), its fixture profiles (GDTF and QLC+) and its patch sheet (CSV)."""
    overrides = stored_overrides(file, state_dir)
    config = overrides.applied_to(common.load_with_warnings(file))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files_of(config, formats or FORMATS).items():
            path = folder / name
            if not path.exists() or path.read_bytes() != content:
                common.write_new(path, content, force=force)
            click.echo(path)
    except OSError as error:
        raise BridgeError(f"Cannot write to {folder}: {error.strerror}.") from None
