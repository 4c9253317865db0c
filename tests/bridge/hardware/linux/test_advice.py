"""Tests that the advice on a missing or denied device fits the kind of installation."""

import pytest

from dm16x_bridge import installation
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.linux import advice
from dm16x_bridge.hardware.linux.devices import explained


def remedy_for(error, path, kind):
    with pytest.raises(BridgeError) as raised, explained(str(path), kind):
        raise error
    return str(raised.value)


@pytest.mark.parametrize("kind", ["spi", "gpio", "pwm"])
@pytest.mark.parametrize("error", [FileNotFoundError(), PermissionError(), OSError(5, "I/O")])
def test_the_apps_owner_is_never_sent_to_a_shell(monkeypatch, kind, error):
    monkeypatch.setenv("SUPERVISOR_TOKEN", "set")
    remedy = remedy_for(error, "/dev/spidev0.0", kind)
    assert not [word for word in ("sudo", "raspi-config", "gpiodetect", "/boot") if word in remedy]


def test_turning_spi_on_fits_the_system_and_the_bus(monkeypatch, tmp_path):
    (boot_file := tmp_path / "config.txt").touch()
    monkeypatch.setattr(advice, "_BOOT_FILES", [str(boot_file)])
    monkeypatch.setenv("PATH", str(tmp_path))
    assert f'"dtparam=spi=on" to {boot_file}' in advice.turn_spi_on()
    (tmp_path / "raspi-config").touch(0o755)
    assert "sudo raspi-config" in advice.turn_spi_on()
    assert "dtoverlay=spi1-1cs" in remedy_for(FileNotFoundError(), "/dev/spidev1.0", "spi")
    monkeypatch.setenv("SUPERVISOR_TOKEN", "set")
    assert "hassos-boot" in advice.turn_spi_on()


def test_a_service_is_not_told_to_log_in_again(monkeypatch, tmp_path):
    (device := tmp_path / "spidev0.0").touch(0o600)
    monkeypatch.setattr(installation, "is_service", lambda: True)
    remedy = remedy_for(PermissionError(), device, "spi")
    assert "udev rules" in remedy
    assert "usermod" not in remedy
