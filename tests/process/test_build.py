"""The frame path, compiled and not. scripts/test says which to expect."""

import os
import subprocess
import sys
import zipfile

import pytest

from dm16x_bridge.frames import COMPILED
from tests.support.process import ROOT, cli


def build(folder, **env):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | env, capture_output=True, text=True, check=False
    )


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
    result = build(tmp_path, CC="false", DM16X_COMPILE=asked)
    assert result.returncode and said in result.stderr and not list(tmp_path.glob("*.whl"))
