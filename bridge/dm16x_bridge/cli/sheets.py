"""The import and export commands."""

from pathlib import Path

import click
import yaml

from dm16x_bridge.cli import common
from dm16x_bridge.cli.check import stored_overrides
from dm16x_bridge.cli.common import PATH, examples
from dm16x_bridge.config import schema
from dm16x_bridge.config.load import read_file
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights import profile
from dm16x_bridge.sheets import gdtf, qlcplus
from dm16x_bridge.sheets.patch_sheet import read_sheet, write_sheet


@click.command("import", epilog=examples("import patch.csv --chain bar > lights.yaml"))
@click.argument("sheet", type=PATH)
@click.option("--chain", help="The chain of rows that name none.")
@common.json_option
def import_(sheet: Path, chain: str | None, as_json: bool) -> None:
    """Turn a patch sheet in CSV into the "lights" of a configuration file."""
    entries, warnings = read_sheet(read_file(sheet), str(sheet), chain)
    for warning in warnings:
        click.echo(warning.at(str(sheet), "warning: "), err=True)
    if as_json:
        common.print_json({"lights": entries})
        return
    click.echo("lights:")
    for entry in entries:
        line = yaml.safe_dump(
            entry, default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**9
        )
        click.echo(f"  - {line}".encode(), nl=False)


@click.command(epilog=examples("export bridge.yaml", "export bridge.yaml --to desk --format gdtf"))
@common.file_argument
@click.option("--to", "folder", type=PATH, default="export", metavar="DIR", show_default=True)
@click.option(
    "--format",
    "formats",
    type=click.Choice(["gdtf", "qlcplus", "csv"]),
    multiple=True,
    help="[default: all]",
)
@click.option("--force", is_flag=True, help="Replace files that differ.")
@common.state_option
def export(
    file: Path, folder: Path, formats: tuple[str, ...], force: bool, state_dir: Path | None
) -> None:
    """Write fixture profiles (GDTF and QLC+) and the patch sheet (CSV)."""
    config = stored_overrides(file, state_dir).applied_to(common.load_with_warnings(file))
    manufacturer_id = (config.artnet or schema.ArtNet()).manufacturer_id
    files = {"csv": {"patch.csv": write_sheet(config.lights.values())}, "gdtf": {}, "qlcplus": {}}
    for model, light in {profile.model_name(own): own for own in config.lights.values()}.items():
        stem = f"{profile.MANUFACTURER}@{model}".replace(" ", "-")
        files["gdtf"][f"{stem}.gdtf"] = gdtf.fixture_type(light, manufacturer_id)
        files["qlcplus"][f"{stem.replace('@', '-')}.qxf"] = qlcplus.definition(light)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in (
            (folder / n, c) for own in formats or files for n, c in files[own].items()
        ):
            if not path.exists() or path.read_bytes() != content:
                common.write_new(path, content, force=force)
            click.echo(path)
    except OSError as error:
        raise BridgeError(f"Cannot write to {folder}: {error.strerror}.") from None
