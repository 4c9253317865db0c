"""Fuzzes the API from its OpenAPI document, with schemathesis."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.process import BAR, TOKEN, BridgeProcess, linear

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,"
CHECKS += "response_schema_conformance,ignored_auth"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Other options go to schemathesis."
    )
    parser.add_argument("--examples", type=int, default=500, help="for each route")
    arguments, more_options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        bridge = BridgeProcess(
            Path(folder), [BAR | {"id": "1"}], [linear("1", 2, type="rgbww")]
        ).start()
        try:
            document = bridge.ask("GET", "openapi.json")
            for operation in (
                found for path in document["paths"].values() for found in path.values()
            ):
                for parameter in operation.get("parameters", ()):
                    parameter["schema"]["enum"] = ["1"]  # So that most requests get past 404.
            Path(folder, "openapi.json").write_text(json.dumps(document))
            options = ["--url", bridge.url, "-H", f"Authorization: Bearer {TOKEN}"]
            options += ["--checks", CHECKS, "--max-examples", str(arguments.examples)]
            # A self-test takes seconds a call, and a restart drops the requests that follow it.
            options += ["--exclude-path-regex", "selftest|restart"]
            code = subprocess.call(
                ["schemathesis", "run", "openapi.json", *options, *more_options], cwd=folder
            )
            assert bridge.status() and "Traceback" not in bridge.log, bridge.log
        finally:
            bridge.stop()
    sys.exit(code)
