import pytest

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.wire.pwm import start_clock


def test_a_channel_is_set_to_a_square_wave_no_faster_than_asked(tmp_path):
    channel = tmp_path / "pwm1"
    channel.mkdir()
    (channel / "duty_cycle").write_text("5000\n")
    start_clock(str(tmp_path), 1, 16e6)
    assert {file.name: file.read_text() for file in channel.iterdir()} == {
        "period": "63",
        "duty_cycle": "31",
        "enable": "1",
    }


def test_a_new_channel_is_exported_and_waited_for(tmp_path, monkeypatch):
    def udev(_):
        (tmp_path / f"pwm{(tmp_path / 'export').read_text()}").mkdir()
        (tmp_path / "pwm2" / "duty_cycle").write_text("0\n")

    monkeypatch.setattr("time.sleep", udev)
    start_clock(str(tmp_path), 2, 10e6)
    assert (tmp_path / "pwm2" / "period").read_text() == "100"


def test_a_missing_pwm_chip_gets_its_remedy(tmp_path):
    with pytest.raises(BridgeError, match="dtoverlay=pwm"):
        start_clock(str(tmp_path / "pwmchip0"), 0, 10e6)
