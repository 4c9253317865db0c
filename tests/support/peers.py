"""Starts OLA."""

import re
import subprocess
from contextlib import contextmanager

from tests.support.process import eventually

_PLUGINS = """
artnet dummy e131 espnet ftdidmx gpio karate kinet milinst opendmx openpixelcontrol osc
pathport renard sandnet shownet spi stageprofi uartdmx usbdmx usbserial"""
NOT_ROOT = ["unshare", "--map-user=1000"]  # OLA refuses to run as root.


def run(command):
    return subprocess.run(
        command.split(), capture_output=True, text=True, timeout=60, check=False
    ).stdout


def ola_device(name):
    return eventually(lambda: re.search(rf"Device (\d+): {name}", run("ola_dev_info")))[1]


def ola_command(folder, **plugins):
    """Only the named plugins run, each with these settings."""
    for plugin in _PLUGINS.split():
        (folder / f"ola-{plugin}.conf").write_text(plugins.get(plugin, "enabled = false") + "\n")
    return [
        *NOT_ROOT,
        "olad",
        "-c",
        str(folder),
        "-l",
        "0",
        "--no-http",
        "--no-register-with-dns-sd",
    ]


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()
