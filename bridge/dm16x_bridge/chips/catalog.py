"""Picks the driver for a chain."""

from dm16x_bridge.chips.dm63x import Dm63x
from dm16x_bridge.chips.dm163 import Dm163, Dm163Matrix
from dm16x_bridge.chips.dm164 import Dm164
from dm16x_bridge.chips.driver import Driver
from dm16x_bridge.chips.settings import Settings
from dm16x_bridge.chips.specs import DM163, DM164


def driver_for(settings: Settings) -> type[Driver]:
    if settings.spec is DM163:
        return Dm163Matrix if settings.matrix else Dm163
    return Dm164 if settings.spec is DM164 else Dm63x
