"""The Home Assistant app's entry point, against a stand-in for the Supervisor."""

import http.client
import json
import os
import random
import re
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import yaml
from playwright.sync_api import expect

from dm16x_bridge.version import __version__
from tests.support import sequences
from tests.support.browser import chromium_page
from tests.support.ingress import Proxy, in_turn
from tests.support.process import BAR, ROOT, ApiClient, command, eventually, linear

GATEWAY, SUPERVISOR, NEIGHBOUR, PORT = "172.30.32.1", "172.30.32.2", "172.30.33.5", 62000
PREFIX = "/api/hassio_ingress/session/"


@pytest.fixture
def discoveries():
    heard = []

    class Supervisor(BaseHTTPRequestHandler):
        def do_GET(self):
            self.answer("/addons/self/info", {"ip_address": GATEWAY, "ingress_port": PORT})

        def do_POST(self):
            heard.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.answer("/discovery", {"uuid": "1"})

        def answer(self, path, data):
            is_right = (self.path, self.headers["Authorization"]) == (path, "Bearer of-the-app")
            self.send_response(200 if is_right else 403)
            self.end_headers()
            self.wfile.write(json.dumps({"result": "ok", "data": data}).encode())

    for address in (GATEWAY, SUPERVISOR, NEIGHBOUR):  # In this test's own network.
        subprocess.run(["ip", "address", "add", f"{address}/32", "dev", "lo"], check=True)
    with ThreadingHTTPServer((SUPERVISOR, 80), Supervisor) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield heard
        server.shutdown()


def get(source, port, path, headers=None):
    link = http.client.HTTPConnection(GATEWAY, port, 20, (source, 0))
    link.request("GET", path, headers=headers or {})
    with link.getresponse() as response:
        link.close()
        return response


@pytest.fixture
def app(discoveries, tmp_path):
    """Runs the image's own command."""
    line = re.search(r"(?m)^CMD (.*)", (ROOT / "Dockerfile").read_text())[1]
    arguments = json.loads(line.replace("/data", str(tmp_path)))[1:]
    env = {"SUPERVISOR_TOKEN": "of-the-app", "SUPERVISOR_API": f"http://{SUPERVISOR}"}
    with subprocess.Popen([command(), *arguments], env=os.environ | env) as process:
        try:
            eventually(lambda: discoveries, seconds=60)
            yield
        finally:
            process.terminate()
    assert process.returncode == 0


def ingress(*, streams=False):
    return Proxy(f"http://{GATEWAY}:{PORT}", PREFIX, SUPERVISOR, streams)


@pytest.mark.usefixtures("app")
def test_only_the_supervisor_gets_in_without_the_token(discoveries, tmp_path):
    token = (tmp_path / "token").read_text().strip()
    config = {"host": "127.0.0.1", "port": 8163, "token": token, "ssl": False}
    assert discoveries == [{"service": "dm16x", "config": config}]
    status, forged = "/api/v1/status", {"X-Forwarded-For": SUPERVISOR, "X-Ingress-Path": "/"}
    assert get(SUPERVISOR, PORT, status, {"Origin": "https://home.example"}).status == 200
    assert get(SUPERVISOR, PORT, status, {"Sec-Fetch-Site": "cross-site"}).status == 403
    assert get(NEIGHBOUR, PORT, status, forged).status == 403
    assert get(SUPERVISOR, 8163, status, forged).status == 401
    for port, framers in ((PORT, "'self'"), (8163, "'none'")):
        policy = get(SUPERVISOR, port, "/").headers["Content-Security-Policy"]
        assert f"frame-ancestors {framers}" in policy
    subprocess.run([command(), "token", "--new", "--state-dir", tmp_path], check=True)
    eventually(lambda: discoveries[-1]["config"]["token"] != token)


@pytest.mark.peer
@pytest.mark.usefixtures("app")
def test_the_page_sets_up_a_rig_under_the_ingress_path_with_no_login(tmp_path):
    with ingress().listening(8123) as url, chromium_page() as (page, errors):
        urls = []
        page.on("request", lambda request: urls.append(request.url))
        page.on("websocket", lambda link: urls.append(link.url))
        page.goto(url)
        page.get_by_label("Bus").select_option("simulated")
        for name in ("Detect", "RGB pixels", "Save and light"):
            page.locator("[inert]").wait_for(state="detached")
            page.get_by_role("button", name=name, exact=True).click()
        page.get_by_role("article", name="Light", exact=True).wait_for()
    assert errors == [] and [url for url in urls if f":8123{PREFIX}" not in url] == []
    assert (tmp_path / "bridge.yaml").exists()


@pytest.fixture
def rig_of_512_slots(tmp_path):
    file = {"discovery": False, "chains": [BAR | {"count": 32}], "lights": [linear("wash", 512)]}
    (tmp_path / "bridge.yaml").write_text(json.dumps(file))


@pytest.mark.peer
@pytest.mark.usefixtures("rig_of_512_slots", "app")
def test_a_show_of_20_mb_goes_up_and_down_through_the_ingress_on_a_poor_link(tmp_path):
    noise = random.Random(0)
    frames = [noise.randbytes(512) for _ in range(40_000)]
    file = tmp_path / "Carol + Bells.fseq"
    file.write_bytes(sequences.version_2(frames, compression="none"))
    streaming = ingress(streams=True)
    streaming.mishap = in_turn("answer lost", None, "request lost", "bad gateway", "sent twice")
    with streaming.listening(8123) as url, chromium_page() as (page, errors):
        whole = ApiClient(url.rstrip("/"), "").request("PUT", "shows/whole", file.read_bytes())
        assert whole[0] == 413
        page.goto(url)
        page.get_by_role("link", name="Shows").click()
        page.get_by_label("FSEQ file").set_input_files(file)
        expect(page.get_by_text('Stored "Carol + Bells", 16:40')).to_be_visible(timeout=120_000)
        with page.expect_download() as download:
            page.get_by_role("button", name="Download Carol").click()
        assert sequences.read(download.value.path().read_bytes()) == (25, frames)
        assert "ticket=" in download.value.url
    assert streaming.mishap.waiting == []
    assert os.listdir(tmp_path / "shows") == ["carol-bells.fseq"]
    assert [error for error in errors if "Failed to load resource" not in error] == []


def test_the_app_has_the_bridges_version_and_may_announce_its_service():
    app = yaml.safe_load((ROOT / "config.yaml").read_text())
    assert (app["version"], app["discovery"]) == (__version__, ["dm16x"])
