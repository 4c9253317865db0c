import pytest
from homeassistant.components.recorder import history
from homeassistant.util import dt
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from tests.support.home_assistant import send_artnet, until


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """The plugin asks for this fixture before it makes `hass`."""


async def test_a_consoles_levels_are_not_recorded(recorder_mock, hass, connect):
    began = dt.utcnow()
    await connect(options={"shows": "home", "console_interval": 0.1})
    for level in (10, 20, 30):
        send_artnet(level, 0)
        await until(
            lambda: hass.states.get("light.wash").attributes.get("console_brightness"), level
        )
    await async_wait_recording_done(hass)
    found = await recorder_mock.async_add_executor_job(
        lambda: history.get_significant_states(
            hass, began, None, ["light.wash"], significant_changes_only=False
        )
    )
    during_the_show = [row.attributes for row in found["light.wash"][-3:]]
    assert during_the_show == [{"friendly_name": "Wash", "source": "console"}] * 3
