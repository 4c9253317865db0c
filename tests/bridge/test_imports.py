import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "bridge" / "dm16x_bridge"
ANYONE = {"errors", "frames", "loops", "names", "text", "encoding", "version", "installation"}
# The packages from the bottom up. Each may import the ones that it lists.
MAY_IMPORT = {
    package: set(others.split())
    for package, others in {
        "protocols": "",
        "realtime": "",
        "hardware": "",
        "lights": "protocols",
        "health": "hardware",
        "config": "protocols hardware lights health",
        "schedule": "config",
        "inputs": "protocols lights health config",
        "output": "protocols realtime hardware lights health config inputs",
        "state": "lights health config inputs output",
        "shows": "protocols realtime config inputs state",
        "status": "protocols hardware lights health config inputs output shows",
        "changes": "hardware lights config state shows",
        "commissioning": "protocols hardware lights health config output",
        "runtime": "protocols realtime lights health config inputs output state shows status "
        "changes schedule",
        "api": "protocols realtime hardware lights health config inputs output state shows status "
        "changes schedule commissioning runtime",
        "cli": "protocols realtime hardware lights health config inputs output state shows status "
        "changes schedule commissioning runtime api",
    }.items()
}
# These parts of a package may import less than the package as a whole.
PART_MAY_IMPORT = {
    part: set(others.split())
    for part, others in {
        "hardware.simulator": "",
        "hardware.linux": "",
        "inputs.merge": "protocols",
        "inputs.node": "protocols lights health config inputs.merge",
        "inputs.sockets": "protocols config inputs.merge",
        "commissioning.patch_files": "protocols lights config",
        "health": "hardware.chips",
        "config": "protocols lights health hardware.chips hardware.linux",
    }.items()
}
WITHOUT_IO = [
    "protocols",
    "inputs/merge",
    "inputs/node",
    "lights",
    "hardware/chips",
    "health",
    "changes",
]


def imports(*files):
    found = set()
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_text()))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names}
    return found


def test_every_package_has_a_rule():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    names = imports(*(PACKAGE / package).rglob("*.py"))
    used = {name.split(".")[1] for name in names if name.startswith(("dm16x_bridge.", "."))}
    assert used - {package} - ANYONE <= MAY_IMPORT[package]


@pytest.mark.parametrize("part", PART_MAY_IMPORT)
def test_parts_of_packages_import_no_more_than_they_need(part):
    names = imports(*(PACKAGE / part.replace(".", "/")).rglob("*.py"))
    allowed = tuple(f"dm16x_bridge.{name}." for name in {part, *ANYONE, *PART_MAY_IMPORT[part]})
    ours = [name for name in names if name.startswith(("dm16x_bridge.", "."))]
    assert [name for name in ours if not f"{name}.".startswith(allowed)] == []


@pytest.mark.parametrize("package", WITHOUT_IO)
def test_logic_has_no_sockets_threads_or_clock(package):
    modules = {name.split(".")[0] for name in imports(*(PACKAGE / package).rglob("*.py"))}
    assert not modules & {"socket", "asyncio", "threading", "time", "datetime"}


def test_only_the_catalog_knows_the_drivers_and_simulators_of_single_chips():
    knowing = [
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if any(re.search(r"\.(chips|simulator)\.dm\d", name) for name in imports(path))
    ]
    assert knowing == ["hardware/chips/catalog.py"]


def test_the_integration_stands_alone_and_its_client_is_free_of_home_assistant():
    folder = ROOT / "custom_components" / "dm16x"
    assert not [name for name in imports(*folder.glob("*.py")) if name.startswith("dm16x_bridge")]
    assert not [
        name for name in imports(folder / "client.py") if name.startswith(("homeassistant", "."))
    ]
