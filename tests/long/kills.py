"""Kills the bridge at random moments, and checks what the next start shows."""

import argparse
import json
import random
import signal
import tempfile
import time
from pathlib import Path

from tests.support.process import WIRED, BridgeProcess, eventually, linear
from tests.wiretap import wiretap

PROMISED_DELAY_S = 6.0


def latched_words(log):
    words, shifted = [], b""
    for event in wiretap.events(log.read_bytes()):
        if event.kind == wiretap.SPI:
            shifted = event.data[-32:]
        elif event.value and len(shifted) == 32:  # The global brightness is shorter.
            words.append({int.from_bytes(shifted[at : at + 2]) for at in range(0, 32, 2)})
    return words


def kill_repeatedly(folder, rounds, seed=0, long_every=20):
    """Each command sets a higher word. Returns the age of the oldest change that was lost."""
    chance, log = random.Random(seed), folder / "wire"
    bridge = BridgeProcess(
        folder, [WIRED], [linear("a", 16)], env=wiretap.tapped(log=log, dm634="0:1:25")
    )
    confirmed, killed_at, word, worst_s = {0: 0.0}, 0.0, 0, 0.0
    try:
        for number in range(rounds):
            log.write_bytes(b"")
            status = bridge.start().status()
            eventually(lambda: len(latched_words(log)) > 1)
            (restored,) = latched_words(log)[-1]
            assert status["problems"] == [] and restored in confirmed, (
                status["problems"],
                restored,
            )
            assert all(frame in ({0}, {restored}) for frame in latched_words(log)), "a wrong frame"
            worst_s = max(
                worst_s,
                *(killed_at - at for number, at in confirmed.items() if number > restored),
                0,
            )
            assert worst_s < PROMISED_DELAY_S
            confirmed = {restored: 0.0}
            end = time.monotonic() + (
                chance.uniform(6, 8) if number % long_every == 0 else chance.uniform(0, 0.8)
            )
            while time.monotonic() < end:
                word += 1
                bridge.light("a", brightness=word / 65535)
                confirmed[word] = time.monotonic()
                if number % 2:
                    bridge.process.send_signal(signal.SIGHUP)
                time.sleep(chance.uniform(0, 0.05))
            if number % 2:  # A stop writes the state at once, so this kill may land in the write.
                bridge.process.terminate()
                time.sleep(chance.uniform(0, 0.02))
            killed_at = time.monotonic()
            bridge.stop(signal.SIGKILL)
            if (state := bridge.state_dir / "state.json").exists():
                assert json.loads(state.read_text())["version"] == 1
    finally:
        bridge.stop(signal.SIGKILL)
    return worst_s


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=200)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as name:
        worst = kill_repeatedly(Path(name), rounds + 1)
    print(f"{rounds} kills: the state opened whole each time, and no wrong frame showed.")
    print(f"The oldest change that a kill lost was {worst:.1f} s old.")
