"""Tests the PWM clock against a stand-in for Linux's sysfs folders."""

import pytest

from dm16x_bridge.config.load import parse_config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.linux import pwm
from dm16x_bridge.hardware.linux.pwm import start_clock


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


def pwm_chips(folder, monkeypatch, *controllers):
    monkeypatch.setattr(pwm, "CLASS", folder)
    for number, name in enumerate(controllers):
        (folder / name).mkdir()
        (folder / f"pwmchip{number}").mkdir()
        (folder / f"pwmchip{number}" / "device").symlink_to(folder / name)


@pytest.mark.parametrize(
    ("controllers", "chip", "channel"),
    [
        (["fe20c000.pwm"], 0, 0),
        (["3f20c000.pwm"], 0, 0),
        (["1f0009c000.pwm", "1f00098000.pwm"], 1, 2),
    ],
)
def test_gpio_18_is_found_on_each_model(tmp_path, monkeypatch, controllers, chip, channel):
    pwm_chips(tmp_path, monkeypatch, *controllers)
    assert pwm.channel_of(18) == (str(tmp_path / f"pwmchip{chip}"), channel)
    with pytest.raises(BridgeError, match="Use GPIO 12, 13"):
        pwm.channel_of(17)


def test_a_stated_channel_is_checked_against_the_model(tmp_path, monkeypatch):
    pwm_chips(tmp_path, monkeypatch, "1f0009c000.pwm", "1f00098000.pwm", "another.pwm")
    assert pwm.gpios_of(str(tmp_path / "pwmchip1"), 0) == [12]
    assert pwm.gpios_of(str(tmp_path / "pwmchip2"), 0) is None
    with pytest.raises(BridgeError, match="gpio: 18"):
        pwm.gpios_of(str(tmp_path / "pwmchip0"), 0)


@pytest.mark.parametrize(
    ("asked_hz", "period_ns"), [(10e6, 100), (16e6, 60), (20e6, 60), (25e6, 40), (35e6, 40)]
)
def test_a_pi_gets_a_period_in_steps_of_20_ns(tmp_path, monkeypatch, asked_hz, period_ns):
    pwm_chips(tmp_path, monkeypatch, "1f00098000.pwm")
    (channel := tmp_path / "pwmchip0" / "pwm2").mkdir()
    (channel / "duty_cycle").write_text("0\n")
    start_clock(*pwm.channel_of(18), asked_hz)
    assert (channel / "period").read_text() == str(period_ns)


@pytest.mark.parametrize(
    ("clock", "real_hz", "said"),
    [
        ("{hz: 20 MHz, gpio: 18}", 50e6 / 3, "will run at 16.67 MHz"),
        ("{hz: 35 MHz, gpio: 18}", 25e6, "will run at 25 MHz"),
        ("{hz: 16.67 MHz, gpio: 18}", 50e6 / 3, ""),
        ("20 MHz", 20e6, ""),
    ],
)
def test_the_check_names_the_rate_that_a_pi_will_make(clock, real_hz, said):
    file = f"chains: [{{id: a, chip: dm164, spi: simulated, pwm_clock: {clock}}}]"
    config = parse_config(file.encode())
    assert config.chains["a"].settings.pwm_clock_hz == real_hz
    assert [said in warning.message for warning in config.warnings] == [True] * bool(said)
