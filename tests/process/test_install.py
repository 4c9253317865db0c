"""The wheel and a git URL, installed outside the checkout. scripts/test does the installing,
which needs the network, and names the folder in DM16X_INSTALLED.
"""

import os
import urllib.request
from pathlib import Path

import pytest

from dm16x_bridge.api.page import FILES
from tests.support.process import running_demo


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_bridge_runs_the_demo_and_its_page(tmp_path, source):
    program = Path(os.environ["DM16X_INSTALLED"], source, "bin", "dm16x-bridge")
    with running_demo(tmp_path, program, "demo"):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for name, path in FILES.items():
            with opener.open(f"http://127.0.0.1:8163/web/{name}") as response:
                assert response.read() == path.read_bytes()
