"""A new card that is given one backup answers to the same names."""

import shutil

import pytest
from homeassistant.helpers import entity_registry as er

from tests.support.home_assistant import act, add_entry, becomes, until
from tests.support.process import ROOT

SHOP = ROOT / "tests/samples/d52616c"


def entity_ids(hass, entry):
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    return {entity.unique_id: entity.entity_id for entity in entities}


@pytest.mark.newest_home_assistant
@pytest.mark.parametrize("token_first", [False, True])
async def test_automations_work_again_once_the_new_token_is_given(
    hass, make_bridge, tmp_path, token_first
):
    old = make_bridge()
    shutil.copytree(SHOP, old.file.parent, dirs_exist_ok=True)
    old.token = (SHOP / "state/token").read_text().strip()
    entry = await add_entry(hass, old.start().status()["id"], token=old.token)
    before = entity_ids(hass, entry)
    backup = tmp_path / "shop.tar"
    assert old.cli("backup", backup).returncode == 0
    old.stop()

    new = await hass.async_add_executor_job(make_bridge().start_empty)

    async def run(*command):
        assert (await hass.async_add_executor_job(new.cli, *command)).returncode == 0

    await run("restore", backup)
    if not token_first:
        await run("restart")
    await until(lambda: bool(list(entry.async_get_active_flows(hass, {"reauth"}))))
    (flow,) = entry.async_get_active_flows(hass, {"reauth"})
    step = await hass.config_entries.flow.async_configure(flow["flow_id"], {"token": new.token})
    if token_first:
        assert step["step_id"] == "adopt"
        await run("restart")
    player = await becomes(hass, "media_player.shop_show", "playing")
    assert (player["source"], entity_ids(hass, entry)) == ("Opening hours", before)
    assert hass.config_entries.flow.async_progress() == []
    await act(hass, "media_player.select_source", "media_player.shop_show", source="First take")
    await act(hass, "scene.turn_on", "scene.shop_closed")
    status = new.status()
    assert (status["player"]["show"], status["lights"]["ticker"]["text"]) == ("take", "Closed")
