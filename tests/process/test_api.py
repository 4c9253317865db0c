import asyncio
import json
import socket
import stat
from contextlib import ExitStack
from unittest.mock import Mock

import aiohttp
import pytest
from openapi_spec_validator import validate
from prometheus_client.parser import text_string_to_metric_families

from dm16x_bridge.api.app import make_app
from dm16x_bridge.api.connections import MAX_CONNECTIONS
from dm16x_bridge.api.stream import MAX_CLIENTS
from tests.support import packets
from tests.support.network import ARTNET
from tests.support.process import BAR, TOKEN, eventually, linear, make_certificate

WASH = linear("wash", 4, type="rgb")
AUTHORISED = {"Authorization": f"Bearer {TOKEN}"}


def test_a_command_reaches_the_chips_and_is_read_back_as_set(start_bridge):
    bridge = start_bridge([BAR], [WASH])
    asked = {"on": True, "brightness": 0.5, "color": [1, 0.25, 0]}
    assert bridge.light("wash", **asked).items() >= asked.items()
    assert bridge.levels()[:13] == [32768, 8192, 0] * 4 + [0]
    assert bridge.status()["lights"]["wash"].items() >= (asked | {"source": "home"}).items()
    bridge.light("wash", on=False, transition=0.3)
    eventually(bridge.levels, [0] * 16)


def test_a_consoles_look_shows_in_the_status(start_bridge, console):
    bridge = start_bridge([BAR], [WASH])
    console.sendto(packets.art_dmx(0, [102, 51, 0] * 4), ARTNET)
    expected = {"on": True, "brightness": 0.4, "color": [1, 0.5, 0], "source": "console"}
    eventually(lambda: bridge.status()["lights"]["wash"].items() >= expected.items())
    assert bridge.ask("GET", "universes/1/slots")["slots"][:3] == [102, 51, 0]


def test_faults_heat_and_the_link_in_the_status_history_and_metrics(start_bridge):
    bridge = start_bridge([BAR | {"count": 2, "rext_ohms": 2200}], [WASH])
    bridge.simulate(open=[4], short=[], temperature_c={"1": 135}, cut=False)
    bridge.light("wash", on=True)
    fault = {
        "output": 4,
        "kind": "open",
        "light": "wash",
        "chip": 0,
        "pin": 4,
        "name": "OUT4",
        "pixel": 1,
        "emitter": "green",
    }
    expected = {
        "link": "ok",
        "faults": [fault],
        "untested": 0,
        "chips": [{"thermal": "ok"}, {"thermal": "alarm"}],
    }
    eventually(lambda: {key: bridge.chain()[key] for key in expected}, expected)
    assert bridge.chain()["output_currents_ma"] == pytest.approx([20.5] * 32, abs=0.05)
    assert bridge.chain()["current_ma"] == pytest.approx(12 * 20.51, abs=0.2)
    families = text_string_to_metric_families(bridge.ask("GET", "/metrics").decode())
    samples = {
        (s.name, *sorted(s.labels.values())): s.value for family in families for s in family.samples
    }
    assert samples["dm16x_faults", "bar", "open"] == samples["dm16x_chips", "alarm", "bar"] == 1
    bridge.simulate(cut=True)
    expected |= {"link": "broken", "untested": 11, "chips": [{"thermal": "unknown"}] * 2}
    eventually(lambda: {key: bridge.chain()[key] for key in expected}, expected)
    events = bridge.ask("GET", "history")["events"]
    assert sorted((event["kind"], event["raised"]) for event in events) == [
        ("heat", True),
        ("link", True),
        ("open", True),
    ]


def test_selftest_refuses_under_a_console_unless_forced_and_restores_the_look(
    start_bridge, console
):
    bridge = start_bridge([BAR], [WASH], on_loss={"hold_s": "forever"})
    bridge.simulate(open=[1], short=[15])
    console.sendto(packets.art_dmx(0, range(12)), ARTNET)
    look = eventually(bridge.levels, [257 * n for n in range(12)] + [0] * 4)
    eventually(lambda: bridge.chain()["link"], "ok")
    code, answer = bridge.request("POST", "chains/bar/selftest")
    assert code == 409 and "console" in answer["error"]
    result = bridge.ask("POST", "chains/bar/selftest", {"force": True})
    assert [(fault["output"], fault["kind"], fault["light"]) for fault in result["faults"]] == [
        (1, "open", "wash"),
    ]
    assert [(fault["output"], fault["kind"]) for fault in result["unused"]] == [(15, "short")]
    assert (result["passed"], result["untested"], bridge.levels(), bridge.chain()["untested"]) == (
        False,
        0,
        look,
        0,
    )


async def test_a_console_that_starts_during_a_selftest_ends_it(start_bridge, console):
    bridge = start_bridge([BAR], [WASH])
    eventually(lambda: bridge.chain()["link"], "ok")
    testing = asyncio.create_task(asyncio.to_thread(bridge.ask, "POST", "chains/bar/selftest"))
    await asyncio.to_thread(eventually, lambda: "selftest" in bridge.chain())
    console.sendto(packets.art_dmx(0, [1, 1]), ARTNET)
    assert "console took" in (await testing)["problem"]
    eventually(lambda: bridge.levels()[:3], [257, 257, 0])


def test_wrong_requests_get_a_status_and_a_cause(start_bridge):
    bridge = start_bridge([BAR], [WASH])
    for path, body, code, cause in [
        ("lights/nope", {}, 404, "no light"),
        ("lights/wash", {"brightness": 2}, 400, "brightness"),
        ("lights/wash", {"on": "yes"}, 400, "boolean"),
        ("lights/wash", {"colour": [1]}, 400, "colour"),
        ("lights/wash", {"color": [1]}, 400, "red, green, blue"),
        ("lights/wash", b'{"transition": NaN}', 400, "transition"),
        ("lights/wash", b"\xff{", 400, "JSON"),
        ("lights/wash", b"[" * 200_000, 400, "recursion limit"),
        ("lights/wash", b" " * (1 << 20) + b"{}", 413, "1 MiB"),
        ("chains/bar/simulator", {"open": [16]}, 400, "end at 15"),
        ("chains/bar/simulator", {"temperature_c": {"1": 0}}, 400, "end at 0"),
        ("chains/x/simulator", {}, 404, "no chain"),
        ("status", {}, 405, "Not Allowed"),
    ]:
        found, answer = bridge.request("PUT", path, body)
        assert (found, cause in answer["error"]) == (code, True), answer
    assert not any(bridge.levels())


def merged(frame, patch):
    """RFC 7396."""
    if not isinstance(patch, dict):
        return patch
    frame = frame if isinstance(frame, dict) else {}
    both = frame | {key: merged(frame.get(key), value) for key, value in patch.items()}
    return {key: value for key, value in both.items() if value is not None}


async def test_the_websocket_sends_a_full_frame_and_then_only_changes(start_bridge):
    bridge = start_bridge([BAR], [WASH, linear("other", 1)])
    async with (
        aiohttp.ClientSession(headers=AUTHORISED) as session,
        session.ws_connect(f"{bridge.url}/api/v1/ws") as link,
    ):
        frame = await link.receive_json()
        assert frame["type"] == "full" and {"chains", "lights", "universes"} <= frame.keys()
        for body, key in (({"effect": "wave"}, "wave"), ({"effect": None, "on": False}, None)):
            bridge.light("wash", **body)
            while frame["lights"]["wash"].get("effect") != key:
                patch = await link.receive_json(timeout=20)
                assert patch["type"] == "patch" and "other" not in patch.get("lights", {})
                frame = merged(frame, patch)
        assert frame["lights"]["wash"]["on"] is False


def test_every_route_but_info_and_the_pages_files_needs_the_token(start_bridge):
    bridge = start_bridge()
    routes = [
        (route.method, route.resource.canonical) for route in make_app(Mock()).router.routes()
    ]
    wrong = [
        {},
        {"Authorization": "Bearer "},
        {"Authorization": f"Bearer {TOKEN}x"},
        {"Authorization": "Bearer \xff"},
    ]
    wrong += [{"Authorization": TOKEN}, {"Sec-WebSocket-Protocol": "dm16x, token.zz"}]
    open_to_all = {
        path
        for method, path in routes
        for headers in wrong
        if bridge.request(
            method, path.format(id="bar", name="app.js") + f"?token={TOKEN}", None, headers
        )[0]
        != 401
    }
    assert open_to_all == {"/api/v1/info", "/", "/web/{name}"} and len(routes) > 15
    assert bridge.request("GET", "/web/..%2Fapp.py")[0] == 404


def test_a_page_from_another_origin_can_do_nothing(start_bridge):
    bridge = start_bridge()
    for origin, code in (("http://other.example", 403), ("null", 403), (bridge.url, 200)):
        assert any(bridge.levels()) is False
        assert (
            bridge.request("PUT", "lights/bar", {"on": True}, AUTHORISED | {"Origin": origin})[0]
            == code
        )


async def test_a_made_token_is_private_stays_out_of_logs_and_can_be_replaced(start_bridge):
    bridge = start_bridge(api={})
    old = bridge.token = bridge.cli("token").stdout.strip()
    assert stat.S_IMODE((bridge.state_dir / "token").stat().st_mode) == 0o600
    with socket.create_connection(("127.0.0.1", 8163)) as raw:
        raw.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {old}\x01\r\n\r\n".encode())
        assert b" 400 " in raw.recv(100)
    assert (
        old not in json.dumps(bridge.status()) + bridge.cli("check", bridge.file, "--json").stdout
    )
    async with aiohttp.ClientSession(headers={"Authorization": f"Bearer {old}"}) as session:
        link = await session.ws_connect(f"{bridge.url}/api/v1/ws")
        new = bridge.cli("token", "--new").stdout.strip()
        async with asyncio.timeout(20):
            assert [message async for message in link]
    assert bridge.request("GET", "status")[0] == 401
    bridge.token = new
    assert bridge.status() and old not in bridge.log and new not in bridge.log


def test_tls(make_bridge, tmp_path):
    tls = {name: str(tmp_path / f"{name}.pem") for name in ("certificate", "key")}
    bridge = make_bridge(api={"token": TOKEN, "tls": tls})
    bridge.launch()
    assert bridge.process.wait(60) == 1 and "Cannot use the certificate" in bridge.log
    make_certificate(tls)
    bridge.trust(tls["certificate"])
    assert bridge.start().light(on=True)["on"] and "100%" in bridge.cli("status").stdout


async def test_idle_slow_and_surplus_clients_shut_nobody_out(start_bridge):
    bridge = start_bridge()
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", 8163)))
            for _ in range(3 * MAX_CONNECTIONS)
        ]
        slow = stack.enter_context(socket.create_connection(("127.0.0.1", 8163), 30))
        slow.sendall(
            f"PUT /api/v1/lights/bar HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\n"
            "Content-Length: 9\r\n\r\n{".encode()
        )
        async with aiohttp.ClientSession(headers=AUTHORISED) as session:
            links = [
                await session.ws_connect(f"{bridge.url}/api/v1/ws") for _ in range(MAX_CLIENTS)
            ]
            with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
                await session.ws_connect(f"{bridge.url}/api/v1/ws")
            assert bridge.light(on=True) and set(bridge.levels()) == {65535}
            assert (await links[-1].receive_json())["type"] == "full"
        assert b" 408 " in slow.recv(100)
        idle[-1].settimeout(20)
        assert idle[-1].recv(1) == b""


def test_the_openapi_document_is_valid_and_lists_every_route(start_bridge):
    document = start_bridge().ask("GET", "openapi.json")
    validate(document)
    listed = {
        (method.upper(), path) for path, methods in document["paths"].items() for method in methods
    }
    served = {
        (route.method, route.resource.canonical) for route in make_app(Mock()).router.routes()
    }
    assert served - listed == {("GET", "/"), ("GET", "/web/{name}")} and listed <= served
