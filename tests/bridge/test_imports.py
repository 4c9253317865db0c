import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "bridge" / "dm16x_bridge"
ANYONE = {"errors", "frames", "loops", "text", "encoding", "version", "installation"}
MAY_IMPORT = {
    package: set(others.split())
    for package, others in {
        "protocols": "",
        "simulator": "",
        "system": "",
        "wire": "",
        "dmx": "protocols",
        "lights": "protocols",
        "chips": "wire simulator",
        "health": "chips",
        "config": "protocols wire lights chips health",
        "sheets": "protocols lights config",
        "node": "protocols dmx lights health config",
        "network": "protocols dmx config",
        "output": "protocols simulator system wire dmx lights chips health config",
        "state": "lights health config node output",
        "status": "protocols dmx lights chips health config output",
        "runtime": "protocols system dmx lights health config node network output state status",
        "commissioning": "wire lights chips health config output",
        "api": "simulator wire lights chips health config sheets network output state status "
        "runtime commissioning",
        "cli": "protocols wire lights chips health config sheets network output state status "
        "system runtime api commissioning",
    }.items()
}
WITHOUT_IO = ["protocols", "dmx", "lights", "chips", "health", "node"]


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
    assert knowing == ["chips/catalog.py"]


def test_the_integration_stands_alone_and_its_client_is_free_of_home_assistant():
    folder = ROOT / "custom_components" / "dm16x"
    assert not [name for name in imports(*folder.glob("*.py")) if name.startswith("dm16x_bridge")]
    assert not [
        name for name in imports(folder / "client.py") if name.startswith(("homeassistant", "."))
    ]
