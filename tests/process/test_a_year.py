"""A year of rules, consoles, triggers, commands, damaged files and power cuts.

A whole bridge runs with a wall clock that the test moves, beside a small model of the four levels:
home state, programme, interruption and console. The lights' words are the values of their slots.
"""

import asyncio
import itertools
import random
import shutil
import socket
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from dm16x_bridge.frames import levels_of
from tests.support import packets, sequences
from tests.support.inner_bridge import InnerBridge
from tests.support.process import linear

BERLIN = ZoneInfo("Europe/Berlin")
LIGHTS = "a", "b", "c"
SHOW_S = 510
# What each gives the lights that it has. "c" has no DMX address, and "bell" has only "a".
ITEMS = {
    "day": {"a": 20, "b": 20},
    "carol": {"a": 40, "b": 40},
    "loop": {"a": 60, "b": 60},
    "bell": {"a": 80},
    "warm": {"b": 100, "c": 100},
}
DAYTIME = "day", "carol"
FILE = {
    "chains": [{"id": "bar", "chip": "dm163", "spi": "simulated"}],
    "lights": [linear("a", 1, 1), linear("b", 1, 2), {"id": "c", "curve": "linear"}],
    "on_loss": {"hold_s": 0, "fade_s": 0},
    "location": {"latitude": 52.52, "longitude": 13.4, "time_zone": "Europe/Berlin"},
    "playlists": {"daytime": {"items": [{"show": show} for show in DAYTIME]}},
    "triggers": {
        "dmx": {"universe": 9},
        "list": [{"show": "bell"}, {"show": "loop", "loop": True}],
    },
    "schedule": [
        {
            "from": "08:00",
            "to": "18:00",
            "days": ["mon", "tue", "wed", "thu", "fri"],
            "playlist": "daytime",
        },
        {
            "from": "16:00",
            "to": "01:00",
            "dates": {"from": "12-01", "to": "01-06"},
            "show": "carol",
        },
        {"from": "12:00", "to": "21:00", "days": ["sat"], "scene": "warm"},
        {"from": "22:00", "to": "06:00", "master": "50%"},
    ],
}


def rules_at(moment):
    """Returns the rules' list with the day on which it began, and that day for the master."""
    local = moment.astimezone(BERLIN)
    evening = (local - timedelta(hours=1)).date()
    programme = None
    if local.weekday() < 5 and 8 <= local.hour < 18:
        programme = DAYTIME, local.date()
    if not 1 <= local.hour < 16 and not (1, 6) < (evening.month, evening.day) < (12, 1):
        programme = ("carol",), evening
    if local.weekday() == 5 and 12 <= local.hour < 21:
        programme = ("warm",), local.date()
    is_night = not 6 <= local.hour < 22
    return programme, (local - timedelta(hours=6)).date() if is_night else None


class Model:
    def __init__(self, now, on_start):
        self.now = now
        self.on_start = on_start
        self.homes = dict.fromkeys(LIGHTS, 0)
        self.damaged = set()
        self.dims = {}
        self.interruption = None  # The lights that it has.
        self.console = {}
        self.master = 1.0
        self.master_below = None
        self.rule, self.night = rules_at(now)
        self.follow_rules()

    def play(self, items):
        self.programme = items
        self.left_out = set()
        self.start_over()

    def start_over(self):
        self.item = next((item for item in self.programme if item not in self.damaged), None)

    def follow_rules(self):
        wanted = self.rule[0] if self.rule else self.on_start
        if wanted != getattr(self, "programme", None):
            self.play(wanted)
        self.left_out = set()
        self.dims = {}
        if self.interruption is not None:
            self.interruption = set(ITEMS["bell"])

    def pass_time(self, minutes):
        has_changed = False
        for _ in range(minutes // 30):
            self.now += timedelta(minutes=30)
            rule, night = rules_at(self.now)
            has_changed |= rule != self.rule
            if night != self.night:
                own = self.master if self.master_below is None else self.master_below
                self.master, self.master_below = (0.5, own) if night else (own, None)
            self.rule, self.night = rule, night
        if has_changed:
            self.follow_rules()

    def level(self, light):
        level = self.homes[light]
        if light in ITEMS.get(self.item, ()) and light not in self.left_out:
            level = ITEMS[self.item][light] * self.dims.get(light, 1)
        if light in (self.interruption or ()):
            level = ITEMS["bell"][light] * self.dims.get(light, 1)
        return round(self.console.get(light, level) * self.master)


class Shop:
    """Does each thing both to the bridge and to the model."""

    def __init__(self, owner, model, rng):
        self.owner = owner
        self.model = model
        self.rng = rng
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sequence = itertools.count()

    async def check(self):
        bridge = self.owner.bridge
        wanted = [self.model.level(light) for light in LIGHTS]
        for _ in range(1000):
            mixer = bridge.rig.pipelines["bar"].mixer
            frame = await bridge.on_engine(lambda now, mixer=mixer: mixer.frame(now + 60))
            if (found := levels_of(frame).tolist()[:3]) == wanted:
                return
            await asyncio.sleep(0.005)
        raise AssertionError(f"{found} is not {wanted}: {vars(self.model)}")

    def send(self, universe, level, **fields):
        packet = packets.sacn_data(universe, [level], "Desk", next(self._sequence) % 256, **fields)
        self._socket.sendto(packet, ("127.0.0.1", 5568))

    async def upload(self, show):
        frames = [bytes(ITEMS[show].values())] * (SHOW_S * 1000 // 255)
        await self.owner.ask(
            "PUT", f"shows/{show}", sequences.version_2(frames, 255, per_block=500)
        )

    async def command(self):
        light = self.rng.choice(LIGHTS)
        level = self.rng.choice((0, 120, 240))
        await self.owner.ask("PUT", f"lights/{light}", {"brightness": level / 255})
        self.model.homes[light] = level
        self.model.left_out.add(light)
        if self.model.interruption:
            self.model.interruption.discard(light)

    async def give_back(self):
        light = self.rng.choice(LIGHTS)
        await self.owner.ask("PUT", f"lights/{light}", {"in_show": True})
        self.model.left_out.discard(light)
        if self.model.interruption is not None and light in ITEMS["bell"]:
            self.model.interruption.add(light)

    async def dim(self):
        light = self.rng.choice(LIGHTS)
        self.model.dims[light] = self.rng.choice((0.5, 1))
        await self.owner.ask("PUT", f"lights/{light}", {"show_level": self.model.dims[light]})

    async def set_master(self):
        self.model.master = self.rng.choice((1.0, 0.5))
        await self.owner.ask("PUT", "master", {"level": self.model.master})

    async def start_loop(self):
        await self.owner.ask("PUT", "player", {"show": "loop", "loop": True})
        self.model.interruption = None
        self.model.play(("loop",))

    async def stop(self):
        await self.owner.ask("DELETE", "player")
        self.model.interruption = None
        self.model.play(())

    async def announce(self):
        await self.owner.ask("PUT", "player", {"show": "bell", "interrupt": True})
        self.model.interruption = set(ITEMS["bell"])

    async def let_interruption_end(self):
        if self.model.interruption is not None:
            await self.owner.ask("PUT", "player", {"position_s": SHOW_S})
            while self.owner.bridge.rig.player.interruption:
                await asyncio.sleep(0.01)
            self.model.interruption = None

    async def trigger(self):
        value = self.rng.choice((1, 2))
        commands = self.owner.bridge.commands
        self.send(9, value)
        await asyncio.sleep(0.01)
        self.send(9, 0)
        while self.owner.bridge.commands == commands:
            await asyncio.sleep(0.01)
        self.model.interruption = set(ITEMS["bell"]) if value == 1 else None
        if value == 2:
            self.model.play(("loop",))

    async def console(self):
        self.model.console = {"a": 200}
        self.send(1, 200)
        await self.check()
        self.send(1, 200, streamTerminated=True)
        self.model.console = {}

    async def power_cut(self, rots=None):
        """Starts again from the card as it is a few seconds after the last change."""
        state = self.owner.folder / "state"
        await self.owner.bridge.saver.save(at_once=True)
        shutil.copytree(state, self.owner.folder / "card")
        await self.owner.stop()
        shutil.rmtree(state)
        (self.owner.folder / "card").rename(state)
        model = self.model
        if rots:
            (state / f"shows/{rots}.fseq").write_bytes(b"rot")
            model.damaged.add(rots)
        model.interruption = None
        if not (model.programme or model.rule):
            model.play(model.on_start)
        model.pass_time(self.rng.choice((0, 0, 600, 3000)))
        model.start_over()
        await self.owner.start()

    async def damage(self):
        await self.power_cut(rots=self.rng.choice(DAYTIME))

    async def mend(self):
        for show in sorted(self.model.damaged):
            await self.upload(show)
            self.model.damaged.remove(show)
            if self.model.item is None:
                self.model.start_over()


EVENTS = {
    Shop.command: 10,
    Shop.give_back: 4,
    Shop.dim: 4,
    Shop.set_master: 3,
    Shop.start_loop: 3,
    Shop.stop: 3,
    Shop.announce: 4,
    Shop.let_interruption_end: 3,
    Shop.trigger: 2,
    Shop.console: 5,
    Shop.power_cut: 2,
    Shop.damage: 1,
    Shop.mend: 1,
}


@pytest.mark.parametrize(("seed", "on_start"), [(1, ()), (2, ("loop",))])
async def test_the_bridge_always_agrees_with_the_model(tmp_path, monkeypatch, seed, on_start):
    monkeypatch.setattr("os.fsync", lambda _: None)
    rng = random.Random(seed)
    start = datetime(2027, 2, 1, 9, tzinfo=UTC)
    model = Model(start, on_start)
    clock = SimpleNamespace(**vars(time) | {"time": lambda: model.now.timestamp()})
    monkeypatch.setattr("dm16x_bridge.runtime.schedule_service.time", clock)
    owner = await InnerBridge(tmp_path, **FILE, player={"on_start": list(on_start)}).start()
    shop = Shop(owner, model, rng)
    done = Counter()
    try:
        for show in ("day", "carol", "loop", "bell"):
            await shop.upload(show)
        warm = {light: {"brightness": level / 255} for light, level in ITEMS["warm"].items()}
        await owner.ask("PUT", "lights", {"lights": warm})
        await owner.ask("PUT", "scenes/warm", {"lights": list(warm)})
        await owner.ask("PUT", "lights", {"lights": {light: {"on": False} for light in warm}})
        await owner.ask("PUT", "schedule", {"resume": True})
        while model.now < start + timedelta(days=366):
            (event,) = rng.choices(list(EVENTS), EVENTS.values())
            await event(shop)
            await shop.check()
            done[event] += 1
            model.pass_time(rng.choice((0, 0, 30, 120, 480, 900, 2400)))
            await owner.bridge.schedule.look_at_clock()
            await shop.check()
    finally:
        await owner.stop()
    assert len(done) == len(EVENTS) and min(done.values()) > 5
