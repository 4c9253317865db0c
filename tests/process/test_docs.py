"""Every example, command, link and name in the docs."""

import json
import re
import shlex
import subprocess
import sys

import click
import pytest

from dm16x_bridge.api import app
from dm16x_bridge.api.bodies import LightBody
from dm16x_bridge.commissioning.patch_files.patch_sheet import read_sheet
from dm16x_bridge.config import schema
from dm16x_bridge.config.load import load_config, parse_config
from dm16x_bridge.config.sections import keys_of
from dm16x_bridge.hardware.chips import currents
from dm16x_bridge.hardware.chips.catalog import CHIPS
from tests.support import packets
from tests.support.commands import COMMANDS
from tests.support.network import SACN
from tests.support.process import BAR, ROOT, eventually, linear

PAGES = {path: path.read_text() for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
TEXT = "\n".join(PAGES.values())


def blocks(language):
    found = re.findall(rf"(?ms)^```{language}\n(.*?)^```", TEXT)
    assert found
    return found


def test_every_configuration_checks_clean():
    configs = [parse_config(text.encode()) for text in blocks("yaml") if "chains:" in text]
    configs += map(load_config, ROOT.glob("examples/*.yaml"))
    assert len(configs) >= 8 and [config.warnings for config in configs if config.warnings] == []


def test_every_command_line_parses():
    lines = re.findall(r"(?m)^dm16x-bridge ([^#\n]+)", TEXT) + re.findall(
        r"`dm16x-bridge ([^`]+)`", TEXT
    )
    lines += [
        line
        for command in COMMANDS.values()
        for line in re.findall(r"dm16x-bridge ([^>\n]+)", command.epilog)
    ]
    for line in lines:
        name, *arguments = shlex.split(line)
        command = COMMANDS[name]
        command.make_parser(click.Context(command)).parse_args(arguments)
    assert len(lines) > 40


def test_the_sheet_and_the_python_example_run(make_bridge):
    (sheet,), (script,) = blocks("csv"), blocks("python")
    assert [entry["dmx"]["address"] for entry in read_sheet(sheet.encode(), "", None)[0]] == [
        17,
        400,
    ]
    output = subprocess.check_output(
        [sys.executable, "-c", script], cwd=make_bridge().file.parent, text=True
    )
    assert output.startswith("[32767, ")


def is_part(part, whole):
    if isinstance(part, dict):
        return all(key in whole and is_part(value, whole[key]) for key, value in part.items())
    if isinstance(part, list):
        return len(part) == len(whole) and all(map(is_part, part, whole))
    return part == whole


def test_the_command_and_the_status_frame_are_real(start_bridge, console):
    command, frame = map(json.loads, blocks("json"))
    bridge = start_bridge([BAR], [linear("wash", 2, type="rgb")])
    bridge.light("wash", **command)
    bridge.simulate(open=[3])
    data = packets.sacn_data(1, [255] * 6)
    eventually(
        lambda: is_part(frame, bridge.status()),
        meanwhile=lambda: console.sendto(data, SACN),
    )


@pytest.mark.parametrize(
    ("page", "chip"), [("dm63x", "dm634"), ("dm164", "dm164"), ("dm163", "dm163")]
)
def test_the_tables_of_rext(page, chip):
    resistors, stated = re.search(
        r"\| Rext (.*)\n.*\n\| mA (.*)", PAGES[ROOT / f"docs/{page}.md"]
    ).groups()
    ohms = [
        float(number) * (1000 if kilo else 1)
        for number, kilo in re.findall(r"([\d.]+) (k?)", resistors)
    ]
    assert re.findall(r"[\d.]+", stated) == [
        f"{currents.set_current_ma(CHIPS[chip].spec, rext):.1f}" for rext in ohms
    ]


def test_every_key_route_and_command_is_documented():
    keys = {key for model in schema.Section.__subclasses__() for key in keys_of(model)}
    keys |= set(LightBody.model_fields)
    assert [key for key in keys if not re.search(rf"[`.{{ ]{key}[`:.]", TEXT)] == []
    routes = [
        f"`{route.method} {route.path}`"
        for route in app.ROUTES
        if route.path.startswith(("/api", "/m"))
    ]
    assert [
        name for name in (*routes, *(f"`{name}`" for name in COMMANDS)) if name not in TEXT
    ] == []


def test_every_file_that_the_architecture_names_exists():
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", PAGES[ROOT / "docs/architecture.md"])
    folders = [ROOT, *(ROOT / "bridge/dm16x_bridge").glob("**/")]
    assert len(paths) > 40
    assert [path for path in paths if not any((at / path).exists() for at in folders)] == []


def test_every_link_and_named_test_exists():
    for page, text in PAGES.items():
        for path, anchor in re.findall(r"\]\(([^)#]*)(?:#([^)]+))?\)", text):
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", PAGES[target])
                assert anchor in [
                    re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
                    for heading in headings
                ]
    tests = "".join(path.read_text() for path in ROOT.glob("tests/**/test_*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", TEXT) if f"def {name}(" not in tests] == []
