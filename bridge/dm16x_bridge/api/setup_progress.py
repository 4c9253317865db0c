"""Begins, saves and ends the one set-up that a bridge runs, for the guide and for programs.

Most runs of a bridge never set a chain up. So here and in the routes, the function that needs
a part of set-up imports it.
"""

from __future__ import annotations

import asyncio
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from aiohttp import web

from dm16x_bridge.api.bodies import DetectBody
from dm16x_bridge.api.changes import applied
from dm16x_bridge.config import edit
from dm16x_bridge.config.model import Chain
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.home import Command
from dm16x_bridge.output import loans
from dm16x_bridge.output.connection import check_devices
from dm16x_bridge.runtime import config_file
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.config_service import ConfigService
from dm16x_bridge.status.lights import Json

if TYPE_CHECKING:
    from dm16x_bridge.api.guide import Guide
    from dm16x_bridge.commissioning.changes import Proposal
    from dm16x_bridge.commissioning.draft import Choices, Draft
    from dm16x_bridge.commissioning.survey import Survey

_BUS_TIMEOUT_S = 5.0


class ShownReview(NamedTuple):
    """Holds the list of changes that the owner was shown, and what it was made from."""

    step: str
    revision: str  # Of the file.
    answer: Json


@dataclass
class Progress:
    """Holds the set-up that is under way. A bridge runs one at a time."""

    changes: ConfigService
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)  # Held while set-up begins or ends.
    guide: Guide | None = None
    auto_end: asyncio.Task[None] | None = None  # Ends a set-up that nobody finishes or cancels.
    review: ShownReview | None = None
    detected: tuple[Draft, Survey] | None = None  # What the detect route has found.


PROGRESS = web.AppKey("set-up", Progress)


def choices_of_body(body: DetectBody, *, thorough: bool = False) -> Choices:
    from dm16x_bridge.commissioning.draft import Choices

    pins: dict[str, int | None] = {str(pin): line for pin, line in (body.pins or {}).items()}
    if body.latch is not None:
        pins["latch"] = body.latch
    return Choices(
        board=body.chip,
        chain=body.chain,
        spi=body.spi,
        pins=pins,
        readback=body.readback,
        count=body.count,
        pwm_clock=body.pwm_clock,
        thorough=thorough,
    )


async def prepare(bridge: Bridge, progress: Progress, choices: Choices) -> Draft:
    """Checks the choices before any light goes out for them, and ends any earlier set-up."""
    from dm16x_bridge.commissioning.draft import draft_of_choices

    draft = await bridge.parser.run(draft_of_choices, await config_file.read(bridge), choices)
    await asyncio.to_thread(check_devices, draft.job.chain)
    await end_set_up(bridge, progress)
    return draft


async def plan_for(bridge: Bridge, draft: Draft, survey: Survey, name: str) -> Proposal:
    """Works out what saving would change in the file as it is now."""
    from dm16x_bridge.commissioning.changes import plan_changes

    return await bridge.parser.run(
        plan_changes, await config_file.read(bridge), draft, survey, name
    )


async def file_for(bridge: Bridge, proposal: Proposal) -> bytes:
    """Returns the file as it would be saved."""
    return await bridge.parser.run(edit.rewritten, await config_file.read(bridge), proposal.values)


async def save(
    bridge: Bridge, progress: Progress, draft: Draft, survey: Survey, name: str, revision: str
) -> Json:
    """Saves what was found, and turns new lights on at half. The file must be at `revision`."""
    if not name.strip():
        raise BridgeError("The light needs a name.")
    proposal = await plan_for(bridge, draft, survey, name.strip())
    saved = applied(bridge, await progress.changes.save(await file_for(bridge, proposal), revision))
    made = [light["id"] for light in proposal.new_lights]
    await bridge.command(dict.fromkeys(made, Command(on=True, brightness=0.5)))
    return saved | {"lights": made, "changes": proposal.changes}


async def end_set_up(bridge: Bridge, progress: Progress) -> None:
    """Ends any set-up, and gives the chain back to its lights. Call it with its lock held."""
    if progress.auto_end and progress.auto_end is not asyncio.current_task():
        progress.auto_end.cancel()
    if progress.guide:
        await progress.guide.cancel()
    progress.guide = None
    progress.review = None
    progress.detected = None
    await return_bus(bridge)
    await progress.changes.end_trial()
    bridge.setting_up = False  # Last, since clients take a light that is missing now as removed.
    bridge.changed.set()


async def borrow_bus(bridge: Bridge, chain: Chain) -> None:
    """Makes the running chain of this id, and any other on this bus, release their devices."""
    running = bridge.rig.file.chains.get(chain.id)
    loans.lend([chain, running] if running else [chain])
    await _follow_loans(bridge)


async def return_bus(bridge: Bridge) -> None:
    """Gives the borrowed devices back to the running chains."""
    loans.take_back()
    await _follow_loans(bridge)


async def _follow_loans(bridge: Bridge) -> None:
    """Waits until each bus that is concerned has released or reopened its devices."""
    buses = [pipeline.bus for pipeline in bridge.rig.pipelines.values()]
    concerned = [bus for bus in buses if bus.is_lent or loans.is_lent(bus.chain)]
    if concerned:  # A bus that hangs keeps its devices, and the procedure then says so.
        waits = [asyncio.wrap_future(bus.follow_loans()) for bus in concerned]
        await asyncio.wait(waits, timeout=_BUS_TIMEOUT_S)
    bridge.changed.set()
