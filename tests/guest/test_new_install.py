"""An owner installs the package on a clean system, lives with it, and purges it."""

from io import BytesIO

from PIL import Image

from tests.guest.service import (
    FILE,
    assert_a_console_lights_the_chain,
    connect,
    save,
    soon,
    unit,
)
from tests.support.sequences import version_2

AS_PI = "runuser -u pi --"


def test_installing_starts_the_service_and_prints_its_link(guest):
    # Any device that appears during the install makes udev read the new rules early.
    said = guest.output("""
        dpkg --unpack /new.deb && udevadm control --reload && udevadm trigger --settle /dev/null
        dpkg --configure dm16x-bridge
    """)
    assert guest.output("stat -c %G /dev/gpiochip0 /dev/spidev0.0").split() == ["gpio", "spi"]
    api = connect(guest)
    assert f"http://10.0.2.15:8163/#token={api.token}" in said
    status = api.status()
    assert (status["compiled"], status["problems"]) == (True, [])
    assert guest.output("stat -c %U /proc/" + unit(guest, "MainPID")) == "dm16x"


def test_detect_counts_the_chips_and_a_console_lights_them(guest):
    api = connect(guest)
    assert api.ask("GET", "setup")["buses"] == ["/dev/spidev0.0", "/dev/spidev1.0"]
    found = api.ask("POST", "setup/detect", {"chip": "dm634"})
    assert (found["chips"], found["leds"]) == (2, [0, 1, 2, 3, 4, 5])
    api.ask("POST", "setup/finish", {"colors": ["red", "green", "blue"], "name": "Cove"})
    assert_a_console_lights_the_chain(guest)


def test_without_sudo_the_commands_ask_for_it(guest):
    for command in ("token", "doctor bridge.yaml"):
        status, said = guest.run(f"{AS_PI} dm16x-bridge {command}")
        assert status == 1 and "Put sudo before" in said
    assert guest.output("dm16x-bridge token") == connect(guest).token


def test_it_lights_after_a_reboot(guest):
    guest.shut_down()
    guest.boot()
    assert guest.output("lsmod").count("spidev_module") == 1
    assert_a_console_lights_the_chain(guest)


def test_the_service_reads_a_show_and_a_picture_and_loops_after_a_reboot(guest):
    api = connect(guest)
    picture = BytesIO()
    Image.new("RGB", (8, 8), "red").save(picture, "WEBP")
    assert api.ask("PUT", "pictures/red", picture.getvalue())["width"] == 8
    api.ask("PUT", "shows/steady", version_2([bytes([255, 0, 0, 0, 0, 255])] * 400))
    api.ask("PUT", "player", {"show": "steady", "loop": True})
    guest.shut_down()
    guest.boot()
    api = connect(guest)
    soon(lambda: api.levels("main")[:6], [65535, 0, 0, 0, 0, 65535])
    assert api.status()["problems"] == []
    api.ask("DELETE", "shows/steady")


def test_it_lights_when_spidev_and_the_header_come_long_after_the_service(guest):
    guest.shut_down()
    guest.boot("modprobe.blacklist=spidev_module,pi_header", "systemd.mask=modprobe@spidev.service")
    api = connect(guest)
    assert "spidev_module" not in guest.output("lsmod")
    assert api.chain("main")["link"] == "broken"
    guest.output("modprobe pi_header && modprobe spidev_module")
    assert_a_console_lights_the_chain(guest)
    assert unit(guest, "NRestarts") == "0"


def test_the_watchdog_ends_a_bridge_that_hangs(guest):
    guest.output("kill -STOP " + unit(guest, "MainPID"))
    soon(lambda: unit(guest, "NRestarts"), "1")
    assert "Watchdog timeout" in guest.output("journalctl -b -u dm16x-bridge")
    connect(guest)
    assert_a_console_lights_the_chain(guest)


def test_port_80_is_refused_and_another_port_takes_one_restart(guest):
    api = connect(guest)
    code, answer = save(api, api={"port": "80"})
    assert code == 400 and "1024 or above" in answer["error"]
    assert save(api, api={"port": "8200"})[1]["needs_restart"] == ["api.port"]
    before = [unit(guest, name) for name in ("MainPID", "NRestarts")]
    api.ask("POST", "restart")
    assert connect(guest, 8200).status()["problems"] == []
    assert [unit(guest, name) for name in ("MainPID", "NRestarts")] == before
    assert [unit(guest, name) for name in ("ActiveState", "WatchdogUSec")] == ["active", "30s"]


def test_doctor_fails_port_80_and_the_service_starts_anyway(guest):
    guest.output(f"systemctl stop dm16x-bridge && sed -i s/8200/80/ {FILE}")
    status, said = guest.run("dm16x-bridge doctor bridge.yaml")
    failures = [line for line in said.splitlines() if line.startswith("failed")]
    assert status == 1 and [line.split(":")[0] for line in failures] == ["failed  Port 80 (api)"]
    assert "The link works, and the chain has 2 chip" in said
    guest.output("systemctl start dm16x-bridge")
    api = connect(guest, 8200)
    assert "TCP port 80" in api.status()["problems"][0]
    assert_a_console_lights_the_chain(guest)
    assert save(api, api={"port": "8163"})[0] == 200
    api.ask("POST", "restart")
    assert connect(guest).status()["problems"] == []


def test_a_pwm_clock_runs_at_the_rate_that_the_check_names(guest):
    api = connect(guest)
    chains = api.ask("GET", "config/values")["values"]["chains"]
    clock = {"hz": "20 MHz", "gpio": "18"}
    pins = {"latch": "5", "enable": "6", "select": "26"}
    added = {"id": "x", "chip": "dm164", "spi": "/dev/spidev1.0", "pins": pins, "pwm_clock": clock}
    code, answer = save(api, chains=[*chains, added])
    assert code == 200 and "will run at 16.67 MHz" in str(answer["warnings"]), answer
    assert guest.chain()["pwm_period_ns"] == 60


def test_a_power_cut_after_a_save_loses_nothing(guest):
    api = connect(guest)
    api.ask("PUT", "scenes/evening", {"name": "Evening"})
    assert save(api, name="After the cut")[0] == 200
    guest.cut_power()
    guest.boot()
    api = connect(guest)
    assert api.status()["name"] == "After the cut"
    assert "Evening" in str(api.ask("GET", "scenes"))
    assert_a_console_lights_the_chain(guest)
    soon(lambda: guest.chain()["pwm_period_ns"], 60)


def test_a_slip_in_the_file_leaves_the_lights_and_the_page_running(guest):
    guest.output(f"sed -i '1i nmae: [' {FILE} && systemctl restart dm16x-bridge")
    assert connect(guest).status()["start_failed"]
    assert_a_console_lights_the_chain(guest)


def test_purging_leaves_nothing(guest):
    guest.output("dpkg --purge dm16x-bridge")
    left = "find /etc /usr/lib /usr/bin /var/lib -name '*dm16x*'"
    assert guest.output(left) == "" and "no such user" in guest.run("id dm16x")[1]
    assert guest.chain()["levels"][:6] == [0] * 6
