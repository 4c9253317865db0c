"""Tells an owner what to do about a missing or denied device, on this kind of installation."""

import os
import shutil

from dm16x_bridge import installation

_BOOT_FILES = ("/boot/firmware/config.txt", "/boot/config.txt")
_OVERLAY_BUSES = range(1, 7)  # A Raspberry Pi has an overlay for each of SPI1 to SPI6.
_ON_OTHER_BOARDS = "On another board, enable it in the device tree."


def turn_spi_on(bus: int = 0) -> str:
    """Says how to make an SPI bus of the header appear."""
    if bus in _OVERLAY_BUSES:
        return f"To turn SPI{bus} on, {_add_boot_line(f'dtoverlay=spi{bus}-1cs')}"
    raspi_config = 'run "sudo raspi-config nonint do_spi 0" and reboot.'
    if installation.is_app() or (_boot_file() and not shutil.which("raspi-config")):
        return f"To turn SPI on, {_add_boot_line('dtparam=spi=on')}"
    if _boot_file():
        return f"To turn SPI on, {raspi_config}"
    return f"To turn SPI on under Raspberry Pi OS, {raspi_config} {_ON_OTHER_BOARDS}"


def turn_pwm_on() -> str:
    if installation.is_app():
        return use_an_oscillator()
    return f"To turn PWM on, {_add_boot_line('dtoverlay=pwm')}"


def use_an_oscillator() -> str:
    return (
        "The Home Assistant app cannot start the Pi's PWM. Put an oscillator on the chips' GCK "
        'pin, and give only its rate as "pwm_clock".'
    )


def find_gpio_chip() -> str:
    if installation.is_app():
        return 'Leave "gpio" out, and the bridge finds the header by itself.'
    return 'Run "gpiodetect" to list the GPIO chips, and set "gpio" to the right one.'


def gain_access(path: str, usual_group: str) -> str:
    """Says how to let this process use a device that refused it.

    A device belongs to root until a udev rule hands it to a group. Joining a group helps only after
    that.
    """
    import grp  # Windows does not have it.

    if installation.is_app():
        return "Restart the app. Home Assistant gives it only the devices that are there then."
    try:
        device = os.stat(path)
        group = grp.getgrgid(device.st_gid).gr_name
    except (OSError, KeyError):
        return "Make sure that this account may enter the folders on the way to it."
    if device.st_gid == 0 or not device.st_mode & 0o020:
        return f"Only root may use it. {_install_udev_rules(usual_group)}"
    if device.st_gid in (os.getegid(), *os.getgroups()):
        return (
            f'This account is in its group, "{group}", so the service or the container keeps it '
            f"out. {_renew_service()}"
        )
    if installation.is_service():
        return f'The service is not in its group, "{group}". {_renew_service()}'
    return _join(group)


def _join(group: str) -> str:
    return f'Run "sudo usermod -aG {group} $USER", then log out and in again.'


def _install_udev_rules(group: str) -> str:
    if installation.is_package():
        return 'Run "sudo dpkg-reconfigure dm16x-bridge", which applies its udev rules again.'
    install = (
        'Run "sudo $(command -v dm16x-bridge) systemd FILE --install --force", which installs '
        "udev rules for SPI, GPIO and PWM."
    )
    if installation.is_service():
        return f"{install} Then restart the service."
    return f"{install}\nTo run the bridge by hand, also join the group. {_join(group)}"


def _renew_service() -> str:
    if installation.is_package():
        return 'Run "sudo dpkg-reconfigure dm16x-bridge", which sets the service up again.'
    return (
        'For a service, run "sudo $(command -v dm16x-bridge) systemd --install --force" and '
        "restart it. For a container, pass the device in."
    )


def _add_boot_line(line: str) -> str:
    if installation.is_app():
        return (
            "shut the Raspberry Pi down, and put its card into another computer. Add the line "
            f'"{line}" to config.txt on the partition hassos-boot, and start the Pi again.'
        )
    if file := _boot_file():
        return f'add the line "{line}" to {file} and reboot.'
    return f'add the line "{line}" to a Raspberry Pi\'s config.txt and reboot. {_ON_OTHER_BOARDS}'


def _boot_file() -> str | None:
    """Returns the Raspberry Pi's config.txt, or None if this machine shows none."""
    return next(filter(os.path.exists, _BOOT_FILES), None)
