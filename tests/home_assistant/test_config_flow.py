import socket
from dataclasses import replace
from ipaddress import ip_address

import pytest
import pytest_socket
from aiohttp import web
from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.service_info.hassio import HassioServiceInfo
from homeassistant.helpers.service_info.zeroconf import ZeroconfServiceInfo

from tests.support.home_assistant import DATA, add_entry, becomes, until
from tests.support.process import TOKEN, make_certificate


def announcement(*addresses, **properties):
    found = [ip_address(address) for address in addresses or ["127.0.0.1"]]
    return ZeroconfServiceInfo(
        found[0], found, 8163, "dm16x.local.", "_dm16x._tcp.local.", "Stage", properties
    )


async def begin(hass, source, data=None):
    return await hass.config_entries.flow.async_init("dm16x", context={"source": source}, data=data)


async def answer(hass, flow, **fields):
    result = await hass.config_entries.flow.async_configure(flow["flow_id"], fields)
    await hass.async_block_till_done()
    return result


async def test_by_hand_each_mistake_is_named_and_can_be_mended(hass, make_bridge):
    bridge = make_bridge().start()
    flow = await begin(hass, "user")
    for fields, error in [
        ({"host": "127.0.0.1", "port": 9, "token": TOKEN}, "cannot_connect"),
        ({"host": "http://", "token": TOKEN}, "cannot_connect"),
        ({"host": "127.0.0.1", "token": "wrong"}, "invalid_auth"),
    ]:
        assert (await answer(hass, flow, **fields))["errors"] == {"base": error}
    result = await answer(
        hass, flow, host=" http://127.0.0.1:8163/#lights ", port=1, token=f" {TOKEN}\n"
    )
    assert (result["title"], result["data"], result["result"].unique_id) == (
        "Stage",
        DATA,
        bridge.status()["id"],
    )
    again = await answer(hass, await begin(hass, "user"), host="127.0.0.1", token=TOKEN)
    assert again["reason"] == "already_configured"


async def test_a_bridge_of_another_version_is_named(hass, scripted):
    scripted.info["api"] = 2
    result = await answer(hass, await begin(hass, "user"), host="127.0.0.1", token=TOKEN)
    assert result["errors"] == {"base": "unsupported_version"}


async def test_discovery_asks_only_for_the_token(hass, make_bridge):
    bridge_id = make_bridge().start().status()["id"]
    assert (await begin(hass, "zeroconf", announcement()))["reason"] == "not_a_bridge"
    impostor = await begin(hass, "zeroconf", announcement(id="another"))
    assert (await answer(hass, impostor, token=TOKEN))["reason"] == "unique_id_mismatch"
    flow = await begin(hass, "zeroconf", announcement(id=bridge_id, name="Stage"))
    assert list(flow["data_schema"].schema) == ["token"]
    assert (await answer(hass, flow, token="wrong"))["errors"] == {"base": "invalid_auth"}
    assert (await answer(hass, flow, token=TOKEN))["data"] == DATA


async def test_tls(hass, make_bridge, tmp_path):
    tls = {name: str(tmp_path / f"{name}.pem") for name in ("certificate", "key")}
    make_certificate(tls)
    bridge = make_bridge(api={"token": TOKEN, "tls": tls})
    bridge.trust(tls["certificate"])
    flow = await begin(hass, "zeroconf", announcement(id=bridge.start().status()["id"], tls="1"))
    assert (await answer(hass, flow, token=TOKEN))["errors"] == {"base": "cannot_connect"}
    assert (await answer(hass, flow, token=TOKEN, verify_ssl=False))["data"]["ssl"]
    await becomes(hass, "binary_sensor.bar_link", "off")


@pytest.mark.parametrize(
    ("host", "announced", "expected"),
    [
        ("127.0.0.9", ["127.0.0.1"], "127.0.0.1"),
        ("127.0.0.9", ["127.0.0.9", "127.0.0.1"], "127.0.0.1"),  # After no clean stop.
        ("127.0.0.1", ["127.0.0.9"], "127.0.0.1"),
        ("stage.local", ["127.0.0.1"], "stage.local"),
    ],
)
async def test_a_changed_address_is_followed(hass, make_bridge, host, announced, expected):
    pytest_socket.socket_allow_hosts(["127.0.0.1", "127.0.0.9"])  # Both are this test's loopback.
    bridge_id = make_bridge(api={"token": TOKEN, "host": "127.0.0.1"}).start().status()["id"]
    entry = await add_entry(hass, bridge_id, port=9)
    hass.config_entries.async_update_entry(entry, data=DATA | {"host": host})
    result = await begin(hass, "zeroconf", announcement(*announced, id=bridge_id))
    assert (result["reason"], entry.data["host"]) == ("already_configured", expected)
    if expected == "127.0.0.1":
        await until(lambda: entry.state, ConfigEntryState.LOADED)


async def test_a_bridge_that_was_added_by_name_is_found_when_it_announces_itself(
    hass, make_bridge, monkeypatch
):
    async def resolve(_, host, port, family):
        address = {"host": "127.0.0.1", "port": port, "family": socket.AF_INET}
        return [address | {"hostname": host, "proto": 0, "flags": 0}]

    monkeypatch.setattr("aiohttp.AsyncResolver.resolve", resolve)
    bridge = make_bridge().start()
    bridge_id = bridge.status()["id"]
    bridge.stop()
    entry = await add_entry(hass, bridge_id, host="stage.local")
    assert entry.state is ConfigEntryState.SETUP_RETRY
    entry.async_cancel_retry_setup()  # As if the next retry were minutes away.
    await hass.async_add_executor_job(bridge.start)
    await begin(hass, "zeroconf", announcement(id=bridge_id))
    await until(lambda: (entry.state, entry.data["host"]), (ConfigEntryState.LOADED, "stage.local"))


def visit_link(hass):
    device_id = er.async_get(hass).async_get("binary_sensor.stage_health").device_id
    return dr.async_get(hass).async_get(device_id).configuration_url


async def test_visit_never_leads_to_the_browsers_own_machine(hass, connect):
    hass.config.internal_url = "http://home.example:8123"
    await connect()
    assert visit_link(hass) == "http://home.example:8163"
    config = {"host": "127.0.0.1", "port": 8163, "token": TOKEN}
    await begin(hass, "hassio", HassioServiceInfo(config, "DM16x bridge", "a1_dm16x_bridge", "1"))
    await until(lambda: visit_link(hass), "homeassistant://app/a1_dm16x_bridge")


async def test_a_stranger_who_passes_the_challenge_on_gets_no_token(
    hass, make_bridge, aiohttp_server
):
    bridge, heard = make_bridge().start(), []

    async def go_between(request):
        heard.append(str(request.headers) + request.path_qs)
        return web.json_response(bridge.ask("GET", request.path_qs))

    stranger = web.Application()
    stranger.router.add_get("/{rest:.*}", go_between)
    await aiohttp_server(stranger, port=8164)
    entry = await add_entry(hass, bridge.status()["id"], port=9)
    forged = replace(announcement(id=entry.unique_id), port=8164)
    assert (await begin(hass, "zeroconf", forged))["reason"] == "already_configured"
    assert entry.data["port"] == 9 and len(heard) == 1 and TOKEN not in heard[0]


async def test_a_bridge_that_cannot_prove_itself_is_followed_only_when_its_owner_says(
    hass, scripted
):
    entry = await add_entry(hass, scripted.info["id"], port=9)
    flow = await begin(hass, "zeroconf", announcement(id=entry.unique_id))
    assert (flow["step_id"], entry.data["port"]) == ("moved", 9)
    await answer(hass, flow)
    await until(lambda: (entry.data["port"], entry.state), (8163, ConfigEntryState.LOADED))


@pytest.mark.parametrize("way", ["offer", "discovery"])
async def test_a_bridge_with_a_new_id_is_adopted_with_its_entity_ids(
    hass, connect, make_bridge, way
):
    old = await connect()
    er.async_get(hass).async_update_entity("light.wash", new_entity_id="light.my_wash")
    old.stop()
    port = 8163 if way == "offer" else 8164
    new = make_bridge(api={"token": "the-next-token", "port": port})
    new.token = "the-next-token"
    await hass.async_add_executor_job(new.start)
    if way == "offer":
        await until(
            lambda: [flow.get("step_id") for flow in hass.config_entries.flow.async_progress()],
            ["replaced"],
        )
        (flow,) = hass.config_entries.flow.async_progress()
    else:
        await becomes(hass, "light.my_wash", "unavailable")
        flow = await begin(
            hass, "zeroconf", replace(announcement(id=new.status()["id"]), port=port)
        )
    flow = await answer(hass, flow, token=new.token)
    assert (await answer(hass, flow, adopt=True))["reason"] == "adopted"
    await becomes(hass, "light.my_wash", "off")
    assert (old.entry.unique_id, hass.states.async_entity_ids("light")) == (
        new.status()["id"],
        ["light.my_wash"],
    )


async def test_a_bridge_that_is_not_adopted_gets_an_entry_of_its_own(hass, connect, make_bridge):
    old = await connect()
    old_id = old.entry.unique_id
    old.stop()
    new = make_bridge(api={"token": TOKEN, "port": 8164})
    await hass.async_add_executor_job(new.start)
    await becomes(hass, "light.wash", "unavailable")

    async def point_the_old_entry_at_it():
        flow = await old.entry.start_reconfigure_flow(hass)
        return await answer(hass, flow, host="127.0.0.1", port=8164)

    flow = await point_the_old_entry_at_it()
    assert (await answer(hass, flow, adopt=False))["reason"] == "unique_id_mismatch"
    flow = await answer(hass, await begin(hass, "user"), host="127.0.0.1", port=8164, token=TOKEN)
    assert (await answer(hass, flow, adopt=False))["result"].unique_id == new.status()["id"]
    assert (await point_the_old_entry_at_it())["reason"] == "already_configured"
    assert (old.entry.unique_id, old.entry.data["port"]) == (old_id, 8163)


async def test_the_app_is_added_with_no_token_to_copy(hass, make_bridge):
    bridge_id = make_bridge().start().status()["id"]
    await begin(hass, "zeroconf", announcement(id=bridge_id))

    def from_the_supervisor(port):
        config = {"host": "127.0.0.1", "port": port, "token": TOKEN}
        return begin(hass, "hassio", HassioServiceInfo(config, "DM16x bridge", "dm16x", "1"))

    assert (await from_the_supervisor(9))["reason"] == "cannot_connect"
    flow = await from_the_supervisor(8163)
    assert len(hass.config_entries.flow.async_progress()) == 1
    assert (await answer(hass, flow))["options"] == {
        "shows": "home",
        "console_interval": 15,
        "take_over": False,
    }
    await becomes(hass, "light.wash", "off")
    assert visit_link(hass) == "homeassistant://app/dm16x"
    assert (await from_the_supervisor(8163))["reason"] == "already_configured"


@pytest.mark.parametrize("at_start", [False, True])
async def test_a_new_token_is_asked_for(hass, connect, at_start):
    bridge = await connect()
    if at_start:
        await hass.config_entries.async_unload(bridge.entry.entry_id)
    bridge.write(api={"token": "the-next-token"})
    bridge.ask("POST", "reload")
    if at_start:
        await hass.config_entries.async_setup(bridge.entry.entry_id)
    await until(lambda: len(hass.config_entries.flow.async_progress()), 1)
    (flow,) = hass.config_entries.flow.async_progress()
    assert (await answer(hass, flow, token=TOKEN))["errors"] == {"base": "invalid_auth"}
    assert (await answer(hass, flow, token="the-next-token"))["reason"] == "reauth_successful"
    await becomes(hass, "light.wash", "off")


async def test_reconfigure_keeps_the_token_and_refuses_another_bridge(hass, connect, make_bridge):
    bridge = await connect()
    other = make_bridge(api={"token": TOKEN, "port": 8164}, artnet=False, sacn=False).start()
    flow = await bridge.entry.start_reconfigure_flow(hass)
    assert (await answer(hass, flow, host="127.0.0.1", port=8164))["reason"] == "unique_id_mismatch"
    other.stop()
    bridge.stop()
    bridge.write(api={"token": TOKEN, "port": 8164})
    bridge.url = other.url
    bridge.start()
    flow = await bridge.entry.start_reconfigure_flow(hass)
    assert (await answer(hass, flow, host="127.0.0.1"))["errors"] == {"base": "cannot_connect"}
    assert (await answer(hass, flow, host="127.0.0.1", port=8164))[
        "reason"
    ] == "reconfigure_successful"
    assert (bridge.entry.data, bridge.entry.state) == (
        DATA | {"port": 8164},
        ConfigEntryState.LOADED,
    )
