"""An owner of the last release upgrades, and then tries "systemd --install" beside the package."""

from tests.guest.service import FILE, STATE, assert_a_console_lights_the_chain, connect, unit

STORED = f"cat {FILE} {STATE}/id {STATE}/token {STATE}/scenes.json"


def test_an_upgrade_keeps_what_was_stored_and_the_service_running(guest):
    # Raspberry Pi OS has these groups.
    guest.output("addgroup --system spi && addgroup --system gpio && dpkg -i /released.deb")
    api = connect(guest)
    assert "review" not in api.status()["features"]
    api.ask("POST", "setup/detect", {"chip": "dm634"})
    api.ask("POST", "setup/finish", {"colors": ["red", "green", "blue"], "name": "Cove"})
    api.ask("PUT", "scenes/evening", {"name": "Evening"})
    before = guest.output(STORED)
    assert api.token not in guest.output("dpkg -i /new.deb")
    status = connect(guest).status()
    assert "review" in status["features"] and status["problems"] == []
    # The scenes gain one last key, which says which LEDs they are for.
    kept, has_map, _ = guest.output(STORED).partition(',"led_map":')
    assert has_map and kept + "}" == before
    assert_a_console_lights_the_chain(guest)


def test_systemd_install_gives_a_service_that_lights(guest):
    guest.output(f"""
        install -o pi -D {FILE} /home/pi/rig/bridge.yaml && chown pi /home/pi/rig
        echo "name: From my folder" >>/home/pi/rig/bridge.yaml
        dm16x-bridge systemd /home/pi/rig/bridge.yaml --install --user pi
        systemctl reenable dm16x-bridge
        systemctl restart dm16x-bridge
    """)
    assert (unit(guest, "User"), connect(guest).status()["name"]) == ("pi", "From my folder")
    assert_a_console_lights_the_chain(guest)


def test_an_upgrade_takes_that_service_over_and_it_starts_at_the_next_boot(guest):
    bridge_id = connect(guest).status()["id"]
    assert "Took over" in guest.output("dpkg -i /new.deb")
    facts = [unit(guest, name) for name in ("User", "ActiveState", "UnitFileState")]
    assert facts == ["dm16x", "active", "enabled"]
    guest.shut_down()
    guest.boot()
    status = connect(guest).status()
    assert (status["id"], status["name"], status["problems"]) == (bridge_id, "From my folder", [])
    assert_a_console_lights_the_chain(guest)


def test_with_spi_off_the_boot_flash_is_neither_offered_nor_clocked(guest):
    guest.shut_down()
    guest.boot("pi_header.with_spi=0", "pi_header.is_pi_5=1")
    api = connect(guest)
    assert guest.output("ls /dev/spidev*") == "/dev/spidev10.0"
    assert api.ask("GET", "setup")["buses"] == []
    wiring = {"chip": "dm634", "spi": "/dev/spidev10.0", "latch": 24}
    code, answer = api.request("POST", "setup/detect", wiring)
    assert code != 200 and "boot flash" in answer["error"] and "To turn SPI on" in answer["error"]
    assert guest.chain()["boot_flash_bytes"] == 0
