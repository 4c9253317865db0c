"""The commands for playlists, interruptions, damaged shows and the schedule."""

import os
from pathlib import Path

import pytest

from dm16x_bridge.cli.status_text import schedule_lines
from tests.support.process import BAR, eventually, linear
from tests.support.sequences import version_2

LIGHTS = [linear("wash", 2)]
SEQUENCE = version_2([b"\x09\x09"] * 2000, step_ms=250)
PLAYLISTS = {
    "day": {"name": "Open Day", "items": [{"scene": "warm", "seconds": 900}]},
    "carols": {"name": "Carol", "items": ["carol"]},
}


def test_playlists_and_interruptions_play_and_the_schedule_takes_over_again(start_bridge):
    rules = [{"playlist": "day", "master": "30%"}]
    bridge = start_bridge([BAR], LIGHTS, playlists=PLAYLISTS, schedule=rules)
    bridge.ask("PUT", "scenes/warm", {})
    bridge.ask("PUT", "shows/carol?name=Carol", SEQUENCE)
    assert "The schedule is off" in bridge.cli("schedule", "off").stdout
    played = bridge.cli("show", "play", "open day", "--loop")
    assert played.stdout.startswith("Scene warm of the playlist day is playing")
    played = bridge.cli("show", "play", "Carol", "--interrupt")
    assert played.stdout.startswith("Show carol is playing")
    assert "returns to the playlist day" in played.stdout
    assert "For the playlist, add --playlist" in played.stderr
    assert "only play by itself" in bridge.cli("show", "play", "carol", "day").stderr

    asked = "The schedule now asks for the playlist day and the master at 30%."
    assert asked in bridge.cli("schedule", "on").stdout
    assert "playlist carols" in bridge.cli("show", "play", "Carol", "--playlist", "--loop").stdout
    bridge.light("wash", show_level=0.5)
    status = bridge.cli("status").stdout
    assert asked in status and "A command holds" in status and "show, dimmed to 50%" in status
    assert "A command holds" not in bridge.cli("schedule", "resume").stdout
    eventually(lambda: bridge.status()["player"]["started_by"], "schedule")


def test_the_next_change_is_given_in_the_bridges_zone_with_a_warning_about_its_clock():
    event = {"at": "2027-01-15T18:00:00+09:00", "text": "Stops"}
    entry = {"enabled": True, "held": False, "now": {}, "next": event, "time_zone": "Asia/Tokyo"}
    lines = schedule_lines(entry | {"clock_is_set": True})
    assert lines[1:] == ["Next: Stops, Fri 15 Jan at 18:00 (Asia/Tokyo)."]
    assert "clock has not been set" in schedule_lines(entry | {"clock_is_set": False})[-1]


def test_a_damaged_show_is_listed_and_deleted(make_bridge):
    bridge = make_bridge([BAR], LIGHTS)
    file = bridge.state_dir / "shows/rotten.fseq"
    file.parent.mkdir(parents=True)
    file.write_bytes(b"rot")
    listed = bridge.start().cli("show", "list")
    assert listed.stdout.splitlines()[1].split() == ["rotten", "damaged"]
    assert 'Show "rotten" cannot be read' in listed.stderr
    assert bridge.cli("show", "delete", "rotten").returncode == 0
    assert not file.exists()
    assert bridge.cli("schedule").stdout == "The schedule has no rules.\n"


def test_an_upload_names_the_option_that_reads_it_the_other_way(start_bridge, tmp_path):
    bridge = start_bridge([BAR], [linear("left", 1), linear("right", 1, universe=2)])
    file = tmp_path / "carol.fseq"
    file.write_bytes(version_2([bytes(1020)] * 4))
    assert "again with --universe-size 0." in bridge.cli("show", "upload", file).stderr
    assert bridge.status()["shows"]["carol"]["universe_size"] == 510
    assert bridge.cli("show", "upload", file, "--universe-size", 0).returncode == 0
    assert "universe_size" not in bridge.status()["shows"]["carol"]


@pytest.mark.skipif("DM16X_RELEASED" not in os.environ, reason="It needs an earlier release.")
def test_the_last_release_is_said_to_be_too_old_for_what_it_lacks(make_bridge, tmp_path):
    bridge = make_bridge([BAR], LIGHTS)
    released = Path(os.environ["DM16X_RELEASED"], "d52616c", "bridge")
    bridge.env = os.environ | {"PYTHONPATH": str(released)}
    bridge.start().ask("PUT", "shows/carol", SEQUENCE)
    file = tmp_path / "carol.fseq"
    file.write_bytes(SEQUENCE)
    for line in (
        ["show", "play", "carol", "--interrupt"],
        ["show", "play", "carol", "--playlist"],
        ["show", "upload", file, "--universe-size", 0],
        ["schedule"],
    ):
        refused = bridge.cli(*line)
        assert refused.returncode == 1 and "This bridge is too old" in refused.stderr
    assert "carol" in bridge.cli("show", "list").stdout
