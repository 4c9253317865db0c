"""However a sender counts, paces, doubles and syncs, its last cue shows and no frame is torn."""

import random
from collections import Counter

import pytest

from tests.support import packets
from tests.support.stage import Stage, dimmers


def rig_of(universes):
    lights = [dimmers(1, universe=n + 1, id=f"u{n}") for n in range(universes)]
    return Stage(lights, {"count": universes // 24 + 1})


@pytest.mark.parametrize("modulus", [255, 256])
@pytest.mark.parametrize(("heard", "seconds"), [(True, 0.002), (True, 0.7), (False, 0.7)])
def test_no_number_of_packets_for_other_universes_loses_a_blackout(modulus, heard, seconds):
    for between in range(230, 262):
        stage = rig_of(8)

        def send(number, port_address, level, stage=stage):
            stage.artnet(
                [level], port_address=port_address, sequence=number % modulus + 256 - modulus
            )

        for number in range(3):
            send(number, 0, 255)
        for number in range(between * heard):
            send(3 + number, 1 + number % 9, number % 200)
        stage.wait(seconds)
        send(3 + between, 0, 0)
        stage.wait(0.03)
        assert stage.shown == [0, 255, 0], between


class RandomSender:
    def __init__(self, chance, stage, universes):
        self.stage = stage
        self.chance = chance
        self.universes = universes
        self.is_artnet = chance.random() < 0.7
        self.counter = chance.choice(["own", "shared", "none"][: 2 + self.is_artnet])
        self.on_change = chance.random() < 0.5
        self.synced = chance.random() < 0.4
        self.lag = chance.choice([None, None, 0, 2, universes + 3])  # Of a second copy, in packets.
        self.others = chance.choice([0, 0, 5, 236 - universes, 244, 250, 255 - universes, 300])
        self.counts = Counter()
        self.copies = []

    def send(self, cue, before, keep_alive):
        for place, level in enumerate(cue):
            if keep_alive or not self.on_change or level != before[place]:
                self._data(place, level)
        for other in range(self.others * (not self.on_change or self.chance.random() < 0.3)):
            self._data(100 + other % 100, 0)
        if self.synced:
            self.counts["sync"] += 1
            sync = packets.sacn_sync(7, sequence=self.counts["sync"])
            self._deliver(packets.art_sync() if self.is_artnet else sync)

    def finish(self):
        while self.copies:
            self._deliver_copy()

    def _data(self, place, level):
        key = place if self.counter == "own" else "all"
        self.counts[key] += 1
        if self.is_artnet:
            sequence = 0 if self.counter == "none" else self.counts[key] % 255 + 1
            self._deliver(packets.art_dmx(place, [level, 0], sequence))
        else:
            packet = bytearray(SACN[self.synced])
            packet[111] = self.counts[key] % 256
            packet[113:115] = (place + 1).to_bytes(2)
            packet[126] = level
            self._deliver(bytes(packet))

    def _deliver(self, packet):
        self.stage.receive(packet)
        if self.lag is not None:
            self.copies.append(packet)
            if len(self.copies) > self.lag:
                self._deliver_copy()

    def _deliver_copy(self):
        self.stage.receive(self.copies.pop(0), "10.0.0.2", via=3)


SACN = [packets.sacn_data(1, [0], sync_universe=sync) for sync in (0, 7)]


@pytest.mark.parametrize("seed", range(80))
def test_the_last_cue_shows_and_no_frame_is_torn(seed):
    chance = random.Random(seed)
    universes = chance.choice([1, 4, 8])
    stage = rig_of(universes)
    sender = RandomSender(chance, stage, universes)
    cues = [[0] * universes]
    kept_alive_at = 0
    for _ in range(25):
        levels = [0, 255, chance.randrange(256)]
        cues.append([chance.choice([level, level, *levels]) for level in cues[-1]])
        keep_alive = stage.now - kept_alive_at > 0.8
        kept_alive_at = stage.now if keep_alive else kept_alive_at
        sender.send(cues[-1], cues[-2], keep_alive)
        if not sender.is_artnet or chance.random() < 0.5:
            sender.finish()
        stage.wait(chance.choice([0.023, 0.023, 0.05, 0.3]))
        assert stage.frame[:universes] == cues[-1], vars(sender)
    assert [frame for frame in stage.sent if frame[:universes] not in cues] == [], vars(sender)
