"""A real bridge process, and its API. Needs only the standard library."""

import json
import os
import re
import shutil
import signal
import ssl
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

TOKEN = "a-token-for-the-tests"
ROOT = Path(__file__).parents[2]
WITHOUT_PRIORITY = ["prlimit", "--rtprio=0", "setpriv", "--bounding-set=-sys_nice"]
BAR = {"id": "bar", "chip": "dm634", "spi": "simulated"}
WIRED = BAR | {"spi": "/dev/spidev0.0", "pins": {"latch": 25}, "readback": True}


def command():
    return shutil.which("dm16x-bridge") or str(ROOT / ".venvs/test/bin/dm16x-bridge")


def cli(*arguments, prefix=(), **options):
    options = {
        "capture_output": True,
        "text": True,
        "timeout": 120,
        "stdin": subprocess.DEVNULL,
    } | options
    return subprocess.run([*prefix, command(), *map(str, arguments)], check=False, **options)


def eventually(probe, expected=True, seconds=20.0, meanwhile=lambda: None):
    deadline = time.monotonic() + seconds
    while True:
        meanwhile()
        found = probe()
        if (bool(found) if expected is True else found == expected) or time.monotonic() > deadline:
            assert found if expected is True else found == expected, found
            return found
        time.sleep(0.02)


def descendants(pid):
    """The process ids of a process's children, each followed by its own."""
    found = []
    for task in Path(f"/proc/{pid}/task").glob("*"):
        with suppress(FileNotFoundError, ProcessLookupError):
            for child in map(int, (task / "children").read_text().split()):
                found += [child, *descendants(child)]
    return found


def is_running(pid):
    try:
        return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


def linear(light_id, count, universe=1, address=1, **more):
    dmx = {"universe": universe, "address": address}
    return {"id": light_id, "count": count, "curve": "linear", "dmx": dmx} | more


class ApiClient:
    def __init__(self, url, token):
        self.url = url
        self.token = token
        # It trusts nobody. Left to itself, urllib loads all CA certificates for each request.
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)

    def trust(self, certificate):
        self.url = self.url.replace("http:", "https:")
        self.context = ssl.create_default_context(cafile=certificate)

    def request(self, method, path, body=None, headers=None):
        """Returns the status code and the body, decoded if it is JSON."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {self.token}"} if headers is None else headers
        url = self.url + (path if path.startswith("/") else f"/api/v1/{path}")
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=self.context)
        )
        try:
            response = opener.open(
                urllib.request.Request(url, data, headers, method=method), timeout=60
            )
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            is_json = response.headers.get_content_type() == "application/json"
            return response.status, json.load(response) if is_json else response.read()

    def ask(self, method, path, body=None):
        code, answer = self.request(method, path, body)
        assert code == 200, answer
        return answer

    def status(self):
        return self.ask("GET", "status")

    def chain(self, chain_id="bar"):
        return self.status()["chains"][chain_id]

    def levels(self, chain_id="bar"):
        return self.ask("GET", f"chains/{chain_id}/outputs")["levels"]

    def light(self, light_id="bar", **body):
        return self.ask("PUT", f"lights/{light_id}", body)

    def simulate(self, chain_id="bar", **body):
        return self.ask("PUT", f"chains/{chain_id}/simulator", body)


class BridgeProcess(ApiClient):
    def __init__(self, folder, chains=(BAR,), lights=(), env=None, prefix=(), **top):
        folder.mkdir(exist_ok=True)
        self.file, self.state_dir, self._log = (
            folder / "bridge.yaml",
            folder / "state",
            folder / "log",
        )
        self.config = {
            "discovery": False,
            "api": {"token": TOKEN},
            "chains": chains,
            "lights": lights,
        } | top
        super().__init__(f"http://127.0.0.1:{self.config['api'].get('port', 8163)}", TOKEN)
        self.env, self.prefix, self.process = env, prefix, None
        self.has_planted_bug = False
        self.write()

    @property
    def log(self):
        return self._log.read_text()

    def write(self, **changes):
        self.config |= changes
        self.file.write_text(json.dumps(self.config, indent=1))

    def launch(self, *options):
        arguments = [
            *self.prefix,
            command(),
            "run",
            self.file,
            "--state-dir",
            self.state_dir,
            *options,
        ]
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                arguments, env=self.env or os.environ, stdout=log, stderr=log
            )

    def start(self):
        self.launch()
        eventually(self._answers, seconds=60)
        return self

    def start_empty(self):
        self.file.unlink()
        self.launch("--setup")
        eventually(self._answers, seconds=60)
        self.token = (self.state_dir / "token").read_text().strip()
        return self

    def stop(self, how=signal.SIGTERM):
        if self.process is None:
            return None
        self.process.send_signal(how)
        try:
            return self.process.wait(20)
        finally:
            self.process.kill()

    def cli(self, *arguments):
        return cli(*arguments, "--state-dir", self.state_dir)

    def _answers(self):
        assert self.process.poll() is None, self.log
        try:
            return self.request("GET", "info")[0] == 200
        except OSError:
            return False


def make_certificate(tls):
    request = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bridge"
    )
    files = ["-keyout", tls["key"], "-out", tls["certificate"]]
    subprocess.run(
        [*request.split(), "-addext", "subjectAltName=IP:127.0.0.1", *files],
        check=True,
        capture_output=True,
    )


@contextmanager
def running_demo(folder, *program):
    """Yields the file that holds the demo's output, and the link to its page."""
    output = folder / "demo.log"
    with output.open("w") as log:
        demo = subprocess.Popen(
            [*(program or [command(), "demo"])], stdout=log, stderr=log, cwd=folder
        )
    try:
        eventually(lambda: "#token=" in output.read_text() or demo.poll() is not None, seconds=120)
        link = re.search(r"http://\S+#token=\S+", output.read_text())
        assert link, output.read_text()
        yield output, link[0]
        demo.send_signal(signal.SIGINT)
        assert demo.wait(20) == 0, output.read_text()
    finally:
        demo.kill()
