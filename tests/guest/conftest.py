import os
from pathlib import Path

import pytest

from tests.guest.virtual_machine import VirtualMachine


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    """A machine with a clean root, and the packages /new.deb and /released.deb on its disk.

    The tests of one file share it. They are the steps of one story, and run in order.
    """
    assert "DM16X_GUEST" in os.environ, "Run this through scripts/guest-check."
    built = Path(os.environ["DM16X_GUEST"])
    machine = VirtualMachine(built, tmp_path_factory.mktemp("guest"))
    try:
        machine.boot()
        for name in ("new.deb", "released.deb"):
            machine.upload(built / name, f"/{name}")
        yield machine
    finally:
        machine.cut_power()
