"""What cannot start is refused at the save. If a start fails anyway, the rest runs and says so."""

import json
import os
import socket
from contextlib import suppress
from pathlib import Path

import pytest

from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm634
from tests.support import network, packets
from tests.support.browser import chromium_page
from tests.support.network import ARTNET, SACN
from tests.support.process import BAR, TOKEN, WIRED, eventually, linear, make_certificate

LIGHTS = [linear("a", 1)]
TWO_CHAINS = f"""\
discovery: false
api: {{token: {TOKEN}, port: 9000}}
chains:
  - {{id: bar, chip: dm634, spi: simulated}}
  - id: cove
    chip: dm634
    spi: simulated
    rext_ohms: 1000
    current_ma: 30
lights:
  - {{id: a, chain: bar, on_start: "on"}}
  - {{id: b, chain: cove, on_start: "on"}}
"""


@pytest.fixture
def make_service(make_bridge):
    """Makes a bridge that believes that systemd runs it."""

    def make(*arguments, env=os.environ, **settings):
        unit = {"NOTIFY_SOCKET": "/nonexistent", "STATE_DIRECTORY": "/nonexistent"}
        return make_bridge(*arguments, env={**env, **unit}, **settings)

    return make


def save(bridge, text=None, **changes):
    text = text or json.dumps(bridge.config | changes, indent=1)
    revision = bridge.ask("GET", "config")["revision"]
    return bridge.request("PUT", "config", {"text": text, "revision": revision})


def run_id(bridge):
    with suppress(OSError):
        return bridge.status()["run"]
    return None


def problems(bridge):
    return "\n".join(bridge.status()["problems"])


@pytest.mark.parametrize(
    ("api", "cause"),
    [
        ({"port": 8123}, "Address already in use"),
        ({"port": 80}, "1024 or above"),
        ({"port": 6666}, "Browsers refuse to open port 6666"),
        ({"host": "10.9.9.9"}, "has no address 10.9.9.9"),
    ],
)
def test_an_address_that_could_not_start_is_refused_at_its_line(start_bridge, api, cause):
    bridge = start_bridge(prefix=["setpriv", "--bounding-set=-net_bind_service"])
    before = bridge.file.read_text()
    with socket.create_server(("0.0.0.0", 8123)):
        code, answer = save(bridge, api={"token": TOKEN} | api)
    (error,) = answer["errors"]
    assert (code, error["line"], bridge.file.read_text()) == (400, 5, before)
    assert cause in error["message"] and bridge.status()["needs_restart"] == []


def test_a_reload_refuses_an_address_that_could_not_start(start_bridge):
    bridge = start_bridge()
    missing = {"certificate": "/nonexistent/cert.pem", "key": "/nonexistent/key.pem"}
    causes = {
        "Address already in use": {"port": 8123},
        "has no address 10.9.9.9": {"host": "10.9.9.9"},
        "Cannot use the certificate": {"tls": missing},
    }
    with socket.create_server(("0.0.0.0", 8123)):
        for cause, api in causes.items():
            bridge.write(api={"token": TOKEN} | api)
            code, answer = bridge.request("POST", "reload")
            assert (code, answer["errors"][0]["line"]) == (400, 5)
            assert cause in problems(bridge) and bridge.status()["needs_restart"] == []


def test_a_token_that_is_changed_removed_or_added_in_the_file_can_be_reloaded(start_bridge):
    bridge = start_bridge()
    for api in ({"token": "the-second-token"}, {}, {"token": "the-third-token"}):
        bridge.write(api=api)
        assert bridge.cli("reload").stdout == "Applied.\n"
        bridge.token = api.get("token") or (bridge.state_dir / "token").read_text().strip()
        assert problems(bridge) == ""
    bridge.write(api={"token": "not-applied-yet"})
    assert bridge.cli("token").stdout == "the-third-token\n"


def test_a_restart_moves_the_api_and_keeps_the_process_and_its_cores(start_bridge):
    bridge = start_bridge([BAR], LIGHTS)
    bridge.light("a", brightness=0.2)
    for port in (9000, 9001):
        assert save(bridge, api={"token": TOKEN, "port": port})[1]["needs_restart"] == ["api.port"]
        assert "Restart the bridge" in bridge.cli("status").stdout  # Still at the old port.
        assert bridge.cli("restart").returncode == 0
        bridge.url = f"http://127.0.0.1:{port}"
        assert bridge.status()["problems"] == []  # The new port holds this request until then.
        eventually(lambda: bridge.levels()[0], 13107)
    assert bridge.process.poll() is None
    # A restart that kept the main thread's single core would have put the parser on it too.
    bridge.ask("POST", "reload")
    tasks = Path(f"/proc/{bridge.process.pid}/task").glob("*/children")
    (parser,) = [int(pid) for children in tasks for pid in children.read_text().split()]
    cores = sorted(os.sched_getaffinity(0))
    assert sorted(os.sched_getaffinity(parser)) == (cores[:-1] or cores)


def test_the_restart_command_ends_when_the_bridge_answers_again(start_bridge):
    bridge = start_bridge()
    before = run_id(bridge)
    assert bridge.cli("restart").returncode == 0
    assert bridge.status()["run"] != before


def test_a_restart_is_refused_if_the_file_would_not_start(start_bridge):
    bridge = start_bridge()
    before = run_id(bridge)
    bridge.write(api={"token": TOKEN, "port": 8123})
    with socket.create_server(("0.0.0.0", 8123)):
        assert "Address already in use" in bridge.cli("restart").stderr
    bridge.file.write_text("chains: [")
    assert "bridge.yaml:1:" in bridge.request("POST", "restart")[1]["error"]
    assert run_id(bridge) == before


def test_with_its_port_taken_the_page_is_where_it_was_before(make_service):
    bridge = make_service([BAR], LIGHTS, api={"token": TOKEN, "port": 9000}).start()
    bridge.stop()
    bridge.write(api={"token": TOKEN, "port": 8123})
    with socket.create_server(("0.0.0.0", 8123)):
        bridge.start()
        assert "The page is at http://10.0.0.1:9000/ for now" in problems(bridge)
        assert "TCP port 8123" in bridge.cli("status").stdout
        assert ":9000/#token=" in bridge.cli("token", "--link").stdout
        assert save(bridge, name="Another edit")[0] == 200
        assert save(bridge, api={"token": TOKEN, "port": 9000})[1]["needs_restart"] == []
    assert problems(bridge) == ""


def test_a_console_port_that_is_taken_stops_no_other_and_is_tried_again(make_service, console):
    bridge = make_service([BAR], LIGHTS)
    with network.udp(port=6454):
        bridge.start()
        assert "Cannot listen for Art-Net" in problems(bridge)
        console.sendto(packets.sacn_data(1, [1]), SACN)
        eventually(lambda: bridge.levels()[0], 257)
    eventually(lambda: problems(bridge), "")
    console.sendto(packets.art_poll(), ARTNET)
    assert console.recv(1000).startswith(b"Art-Net\0\0\x21")


def test_without_its_certificate_the_page_serves_only_this_machine(make_service, tmp_path, desk):
    tls = {"certificate": str(tmp_path / "cert.pem"), "key": str(tmp_path / "key.pem")}
    bridge = make_service(api={"token": TOKEN, "tls": tls}).start()
    assert "Cannot use the certificate" in problems(bridge)
    with desk.inside(), pytest.raises(ConnectionRefusedError):
        socket.create_connection(("10.0.0.1", 8163))
    make_certificate(tls)
    assert bridge.cli("restart").returncode == 0
    bridge.trust(tls["certificate"])
    eventually(lambda: run_id(bridge))
    assert problems(bridge) == ""


def test_with_its_address_gone_the_page_is_still_on_this_machine(make_service):
    bridge = make_service(api={"token": TOKEN, "host": "10.0.0.77"}).start()
    eventually(lambda: "No interface has the address 10.0.0.77" in bridge.cli("status").stdout)


def test_after_a_slip_the_last_good_file_runs_without_the_edited_chain(make_service):
    bridge = make_service()
    bridge.url = "http://127.0.0.1:9000"
    bridge.file.write_text(TWO_CHAINS)
    bridge.start().stop()
    bridge.file.write_text(TWO_CHAINS.replace("current_ma: 30", "current_ma: [5"))
    for _ in range(2):
        status = bridge.start().status()
        assert (status["start_failed"], list(status["lights"])) == (True, ["a"])
        assert 'edited since ("cove")' in problems(bridge) and "bridge.yaml:" in problems(bridge)
        eventually(lambda: bridge.levels()[0], 65535)
        assert bridge.cli("token").stdout.strip() == TOKEN
        bridge.stop()
    bridge.start()
    assert save(bridge, TWO_CHAINS.replace("current_ma: 30", "current_ma: 15"))[0] == 200
    status = bridge.status()
    assert (status["problems"], list(status["lights"])) == ([], ["a", "b"])
    assert not status["start_failed"]


def test_a_file_that_is_no_yaml_still_keeps_closed_what_it_closes(make_service):
    bridge = make_service()
    closed = f"discovery: no\nartnet: false\napi: {{host: 127.0.0.1, token: {TOKEN}}}\n"
    bridge.file.write_text(f"{closed}chains: [")
    assert bridge.start().status()["listening"]["host"] == "127.0.0.1"
    assert "Art-Net is off." in problems(bridge)
    with network.udp(port=6454), pytest.raises(ConnectionRefusedError):
        socket.create_connection(("10.0.0.1", 8163))
    assert save(bridge, f"{closed}chains: [{json.dumps(BAR)}]")[0] == 200
    assert (problems(bridge), list(bridge.status()["lights"])) == ("", ["bar"])


def test_a_file_that_cannot_be_read_is_not_said_to_have_been_edited(make_service):
    bridge = make_service([BAR], LIGHTS).start()
    bridge.stop()
    bridge.file.unlink()
    bridge.file.mkdir()
    bridge.start()
    assert "so no light runs" in problems(bridge) and "cannot read the file" in problems(bridge)
    assert bridge.status()["chains"] == {}


def test_a_state_of_a_later_release_is_left_alone_and_the_lights_run(make_service):
    bridge = make_service()
    bridge.state_dir.mkdir()
    for name in ("state.json", "scenes.json"):
        (bridge.state_dir / name).write_text('{"version": 2}')
    assert bridge.start().light(on=True) and "Upgrade the bridge" in problems(bridge)
    assert bridge.request("PUT", "scenes/one")[0] == 409
    bridge.stop()
    assert {path.read_text() for path in bridge.state_dir.glob("s*.json")} == {'{"version": 2}'}


def test_a_service_waits_for_a_bus_that_another_bridge_drives(make_service, start_bridge, boards):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    by_hand = start_bridge([WIRED], env=boards.env, api={"token": TOKEN, "port": 9000})
    service = make_service([WIRED], env=boards.env).start()
    assert f"Another bridge (pid {by_hand.process.pid})" in service.chain()["problem"]
    by_hand.stop()
    eventually(lambda: service.chain()["link"], "ok")


@pytest.mark.peer
def test_the_owner_mends_a_refused_file_on_the_page_and_follows_a_restart(make_service):
    bridge = make_service([BAR | {"chip": "dm643"}], LIGHTS).start()
    with chromium_page() as (page, _):
        page.goto(f"{bridge.url}/#token={TOKEN}")
        page.get_by_text("The file was refused at the start, so no light runs").wait_for()
        editor = page.get_by_label("Configuration file")
        eventually(lambda: "dm643" in editor.input_value())
        mended = bridge.config | {"chains": [BAR], "api": {"token": TOKEN, "port": 9000}}
        editor.fill(json.dumps(mended))
        page.get_by_role("button", name="Apply").click()
        page.get_by_role("button", name="Save anyway").click()
        page.get_by_role("button", name="Restart", exact=True).click()
        page.wait_for_url("http://127.0.0.1:9000/**")
        page.get_by_role("article", name="a", exact=True).wait_for()
        page.get_by_role("link", name="Config").click()
        page.get_by_role("button", name="Restart the bridge").click()
        page.get_by_role("region", name="Configuration").get_by_text("✓ Restarted.").wait_for()


def test_a_file_that_has_gone_is_named_with_the_copy_that_brings_it_back(make_bridge):
    bridge = make_bridge()
    bridge.launch("--setup")
    copy = bridge.state_dir / "last-good.yaml"
    eventually(lambda: "for the API" in bridge.log and copy.exists(), seconds=60)
    bridge.stop()
    bridge.start_empty()
    (problem,) = bridge.status()["problems"]
    assert f"{bridge.file} is missing" in problem and str(copy) in problem
    bridge.file.write_bytes(copy.read_bytes())
    bridge.ask("POST", "reload")
    bridge.token = bridge.config["api"]["token"]
    assert (bridge.status()["problems"], list(bridge.status()["chains"])) == ([], ["bar"])


def test_doctor_does_not_blame_another_program_for_the_running_bridges_ports(start_bridge):
    bridge = start_bridge()
    said = bridge.cli("doctor", bridge.file).stdout
    assert "A bridge is running" in said and "Ports: Not checked" in said
    assert "Port 8163" not in said
