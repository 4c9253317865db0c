"""The frame path, compiled and not. scripts/test says which to expect."""

import os
import runpy
import shutil
import subprocess
import sys
import zipfile

import pytest

from dm16x_bridge.frames import COMPILED
from dm16x_bridge.version import __version__
from tests.conftest import BOTH_BUILDS
from tests.support import packets
from tests.support.network import ARTNET
from tests.support.process import BAR, ROOT, cli, eventually, linear


def build(folder, prefix=(), project=ROOT, **env):
    command = [*prefix, sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    return subprocess.run(
        command, cwd=project, env=os.environ | env, capture_output=True, text=True, check=False
    )


def project_with_an_empty_frame_path(folder):
    """Copies the build, with an empty frame path. mypyc takes 20 s over the real one."""
    version = "bridge/dm16x_bridge/version.py"
    (folder / version).parent.mkdir(parents=True)
    for name in ("pyproject.toml", "README.md", "bridge/build_hook.py", version):
        shutil.copy(ROOT / name, folder / name)
    for module in runpy.run_path(ROOT / "bridge/build_hook.py")["FRAME_PATH"]:
        file = folder / f"bridge/dm16x_bridge/{module}.py"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    for package in list((folder / "bridge/dm16x_bridge").glob("**/")):
        (package / "__init__.py").touch()
    return folder


def test_code_that_differs_between_the_builds_is_tested_on_both():
    package = ROOT / "bridge/dm16x_bridge"
    differing = {
        f"tests/bridge/{path.relative_to(package).parts[0]}/"
        for path in package.glob("*/**/*.py")
        if "USES_LOOPS" in path.read_text()
    }
    assert differing and differing <= set(BOTH_BUILDS)


def test_doctor_and_the_status_say_which_frame_path_runs(make_bridge):
    bridge, expected = make_bridge(), "DM16X_EXPECT_COMPILED" in os.environ
    said = "Frame path: It is " + ("compiled" if expected else "plain Python")
    assert said in cli("doctor", bridge.file).stdout
    assert COMPILED == bridge.start().status()["compiled"] == expected


@pytest.mark.uncompiled
def test_a_plain_wheel_needs_no_compiler_and_none_of_mypycs_libraries(tmp_path):
    assert build(tmp_path, CC="false", DM16X_COMPILE="0").returncode == 0
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        (metadata,) = [name for name in archive.namelist() if name.endswith("METADATA")]
        assert b"Requires-Dist: librt" not in archive.read(metadata)


@pytest.mark.uncompiled
@pytest.mark.parametrize(("asked", "said"), [("1", "did not compile"), ("yes", "Set it to 1")])
def test_a_compile_that_fails_fails_the_build(tmp_path, asked, said):
    project = project_with_an_empty_frame_path(tmp_path / "project")
    result = build(tmp_path, project=project, CC="false", DM16X_COMPILE=asked)
    assert result.returncode and said in result.stderr and not list(tmp_path.glob("*.whl"))
    assert asked != "1" or "false" in result.stderr  # It came as far as the C compiler.


@pytest.mark.uncompiled
def test_with_too_little_memory_the_wheel_is_plain_python_and_says_so(tmp_path):
    (meminfo := tmp_path / "meminfo").write_text("MemTotal: 930000 kB\nMemAvailable: 610000 kB\n")
    small_machine = ["unshare", "--mount", "sh", "-c", 'mount --bind "$0" /proc/meminfo && "$@"']
    result = build(tmp_path, [*small_machine, meminfo], CC="false", DM16X_COMPILE="1")
    assert result.returncode == 0 and "installed as plain Python" in result.stderr
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
    env = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}
    assert "only 610 MB were free" in cli("doctor", ROOT / "examples/dm634.yaml", env=env).stdout


@pytest.mark.parametrize(
    ("tag", "maintainer", "complaints"),
    [
        (f"v{__version__}", "The project <project@example.org>", 0),
        ("v99.0.0", "The project <project@example.org>", 3),
        (f"v{__version__}", "", 1),
    ],
)
def test_a_release_needs_the_versions_tag_and_a_maintainer(tag, maintainer, complaints):
    result = subprocess.run(
        [ROOT / "scripts/release-check", tag],
        env=os.environ | {"DM16X_MAINTAINER": maintainer},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (result.returncode, len(result.stderr.splitlines())) == (bool(complaints), complaints)


def test_a_compiled_bridge_lights_even_without_librt(start_bridge, console, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['librt'] = None")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    bridge = start_bridge([BAR], [linear("all", 16)], env=env)
    packet = packets.art_dmx(0, [100] * 16)
    eventually(bridge.levels, [25700] * 16, meanwhile=lambda: console.sendto(packet, ARTNET))
