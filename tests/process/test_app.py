"""The Home Assistant app's entry point, against a stand-in for the Supervisor."""

import http.client
import json
import os
import re
import socket
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from select import select
from socketserver import BaseRequestHandler, ThreadingTCPServer

import pytest
import yaml

from dm16x_bridge.version import __version__
from tests.support.browser import chromium_page
from tests.support.process import ROOT, command, eventually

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


class IngressRelay(BaseRequestHandler):
    """Takes the prefix off each request, and passes it on from the Supervisor's address."""

    def handle(self):
        browser = self.request
        with (
            suppress(OSError),
            socket.create_connection((GATEWAY, PORT), 60, (SUPERVISOR, 0)) as to,
        ):
            while data := (ready := select([browser, to], [], [])[0][0]).recv(65536):
                if ready is browser:
                    to.sendall(data.replace(f" {PREFIX}".encode(), b" /", 1))
                else:
                    browser.sendall(data)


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
    with ThreadingTCPServer(("127.0.0.1", 8123), IngressRelay) as relay:
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        with chromium_page() as (page, errors):
            urls = []
            page.on("request", lambda request: urls.append(request.url))
            page.on("websocket", lambda link: urls.append(link.url))
            page.goto(f"http://127.0.0.1:8123{PREFIX}")
            page.get_by_label("Bus").select_option("simulated")
            for name in ("Detect", "RGB pixels", "Save and light"):
                page.locator("[inert]").wait_for(state="detached")
                page.get_by_role("button", name=name, exact=True).click()
            page.get_by_role("article", name="Light", exact=True).wait_for()
        relay.shutdown()
    assert errors == [] and [url for url in urls if f":8123{PREFIX}" not in url] == []
    assert (tmp_path / "bridge.yaml").exists()


def test_the_app_has_the_bridges_version_and_may_announce_its_service():
    app = yaml.safe_load((ROOT / "config.yaml").read_text())
    assert (app["version"], app["discovery"]) == (__version__, ["dm16x"])
