"""The files around the code."""

import json
import re
from pathlib import Path

import yaml
from homeassistant import components
from homeassistant.helpers import entity_registry as er

from tests.support.home_assistant import WASH
from tests.support.process import BAR, ROOT

FOLDER = ROOT / "custom_components" / "dm16x"
WORDS = json.loads((FOLDER / "translations" / "en.json").read_text())


def test_hacs_and_the_manual_name_the_oldest_release_that_these_tests_run_on():
    oldest = json.loads((ROOT / "hacs.json").read_text())["homeassistant"]
    assert f"homeassistant=={oldest}\n" in (ROOT / "tests/home_assistant/oldest.txt").read_text()
    assert f"Home Assistant {oldest} or later" in (ROOT / "docs/home-assistant.md").read_text()


def test_the_manifest_is_in_hassfests_order_and_has_the_bridges_version():
    manifest = json.loads((FOLDER / "manifest.json").read_text())
    assert list(manifest) == ["domain", "name", *sorted(manifest.keys() - {"domain", "name"})]
    assert (
        f'__version__ = "{manifest["version"]}"'
        in (ROOT / "bridge/dm16x_bridge/version.py").read_text()
    )


def test_the_quality_scale_lists_every_rule():
    ours, theirs = (
        yaml.safe_load((folder / "quality_scale.yaml").read_text())
        for folder in (FOLDER, Path(components.__file__).with_name("wled"))
    )
    assert ours["rules"].keys() >= theirs["rules"].keys()


def test_every_form_that_asks_for_a_new_token_says_when_to_use_sudo():
    for step in ("user", "confirm", "reauth_confirm", "replaced"):
        hint = WORDS["config"]["step"][step]["data_description"]["token"]
        assert "`sudo dm16x-bridge token`" in hint


def test_every_error_and_action_has_its_words():
    source = "".join(file.read_text() for file in FOLDER.glob("*.py"))
    raised = re.findall(r'(?:invalid_call|translated)\("(\w+)"', source)
    assert set(raised) == WORDS["exceptions"].keys()
    flow = (FOLDER / "config_flow.py").read_text()
    assert set(re.findall(r'"base": "(\w+)"', flow)) == WORDS["config"]["error"].keys()
    assert set(re.findall(r'reason="(\w+)"', flow)) <= WORDS["config"]["abort"].keys()
    actions = yaml.safe_load((FOLDER / "services.yaml").read_text())
    assert {name: set(action.get("fields", ())) for name, action in actions.items()} == {
        name: set(action.get("fields", ())) for name, action in WORDS["services"].items()
    }


async def test_every_entity_and_effect_has_its_name_and_icon(hass, connect):
    bridge = await connect(
        [BAR | {"rext_ohms": 2200}],
        [WASH | {"grid": {"width": 2}}],
        schedule=[{"at": "03:00", "selftest": True}],
    )
    icons = json.loads((FOLDER / "icons.json").read_text())["entity"]
    for entity in er.async_entries_for_config_entry(er.async_get(hass), bridge.entry.entry_id):
        assert entity.original_name or entity.domain == "light"
        assert entity.original_device_class or entity.translation_key in icons[entity.domain]
    effects = WORDS["entity"]["light"]["light"]["state_attributes"]["effect"]["state"]
    assert list(effects) == hass.states.get("light.wash").attributes["effect_list"]
