"""OLA's RDM responder tests, on three kinds of light. Run by scripts/rdm-tests."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.network import two_hosts
from tests.support.peers import ola_command, ola_device, run, running
from tests.support.process import BAR, BridgeProcess, eventually, linear

RIGS = {
    "RGB pixel on a DM634, with an open LED": (BAR, linear("a", 1, 2, type="rgb")),
    "16 RGBW pixels on DM164s": (
        BAR | {"chip": "dm164", "count": 3},
        linear("a", 16, 2, type="rgbw"),
    ),
    "Dimmer on a DM163": (BAR | {"chip": "dm163"}, linear("a", 1, 2)),
}


def run_suite(suite, folder, chain, light):
    with two_hosts() as desk:
        bridge = BridgeProcess(folder, [chain], [light]).start()
        try:
            eventually(lambda: bridge.chain()["link"], "ok")
            if bridge.chain()["detects"]:
                bridge.simulate(open=[1] * (chain is BAR))
                bridge.ask("POST", "chains/bar/selftest")
            with desk.inside(), running(ola_command(folder, artnet="ip = 10.0.0.2")):
                run(f"ola_patch -d {ola_device('ArtNet')} -p 0 -u 1")
                uid = eventually(lambda: run("ola_rdm_discover -u 1 -f")).strip()
                command = [
                    "/usr/bin/python3",
                    f"{suite}/ola/testing/rdm/rdm_responder_test.py",
                    "--debug",  # The log then holds each request and its answer.
                    "-u",
                    "1",
                    "-s",
                    uid,
                ]
                env = os.environ | {"PYTHONPATH": suite}
                result = subprocess.run(
                    command, env=env, capture_output=True, text=True, check=True
                )
            return result, bridge.status()["dropped"]
        finally:
            bridge.stop()


def main(suite):
    failed = False
    for name, (chain, light) in RIGS.items():
        with tempfile.TemporaryDirectory() as folder:
            result, dropped = run_suite(suite, Path(folder), chain, light)
        output = re.sub(r"\x1b\[\d*m", "", result.stdout + result.stderr)
        (log := Path(suite, f"{chain['chip']}.log")).write_text(output)
        summary = re.search(r"\d+ / \d+ tests run.*", output)[0]
        print(f"{name}: {summary}. The bridge dropped {dropped}. The log is {log}.", flush=True)
        failed |= " 0 failed, 0 broken" not in summary
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
