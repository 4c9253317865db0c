"""Serves the routes for the player, the master and the schedule's switch."""

import time
from typing import Annotated

from aiohttp import web
from pydantic import Field

from dm16x_bridge.api.bodies import Body, Name, Seconds, Share
from dm16x_bridge.api.routing import route
from dm16x_bridge.config.schema import MAX_PLAYLIST
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.playback import list_of_shows
from dm16x_bridge.runtime.player_service import PlayerService
from dm16x_bridge.status.lights import Json

MASTER_FADE_S = 0.3
_PLAYER = "the player"  # It takes turns as a light does, under an id that no light can have.


class PlayerBody(Body):
    """Starts a show, a list of shows or a playlist. Without one, it changes what is playing."""

    show: Name | Annotated[list[Name], Field(min_length=1, max_length=MAX_PLAYLIST)] | None = None
    playlist: Name | None = None
    interrupt: bool = False
    loop: bool | None = None
    paused: bool | None = None
    index: Annotated[int, Field(ge=0)] | None = None
    position_s: Seconds | None = None
    on: bool | None = None
    repeat: bool | None = None

    def check(self) -> None:
        """Raises BridgeError if its keys do not go together."""
        given = {key for key, value in self if value is not None} - {"interrupt"}
        starts = given & {"show", "playlist"}
        if len(starts) > 1:
            raise BridgeError('Give only one of "show" and "playlist".')
        if self.interrupt and (self.loop or not starts):
            raise BridgeError('"interrupt" plays a "show" or a "playlist" once, with no "loop".')
        if given & {"on", "repeat"} and len(given) > 1:
            raise BridgeError('Give "on" or "repeat" by itself.')


class MasterBody(Body):
    """Gives the master's new level, and the time to fade there."""

    level: Share
    transition: Seconds = MASTER_FADE_S


class ScheduleBody(Body):
    """Turns the schedule on or off, or ends the commands that stand in for it."""

    enabled: bool | None = None
    resume: bool = False


@route("PUT", "/api/v1/player", PlayerBody)
async def set_player(bridge: Bridge, _: web.Request, body: PlayerBody) -> Json:
    """Plays, pauses, seeks or loops, and answers with the player's entry of the status frame."""
    body.check()
    # A scene that was recalled earlier may still be waiting for its picture.
    lights = bridge.config.lights if body.show or body.playlist else ()
    async with bridge.artwork.in_turn([_PLAYER, *lights]):
        await _carry_out(bridge.player, body)
    return await player_answer(bridge)


@route("DELETE", "/api/v1/player")
async def stop_player(bridge: Bridge, _: web.Request) -> Json:
    """Stops all that plays. Its lights return to their home states."""
    async with bridge.artwork.in_turn([_PLAYER]):
        await bridge.player.stop()
    return await player_answer(bridge)


@route("DELETE", "/api/v1/player/interruption")
async def end_interruption(bridge: Bridge, _: web.Request) -> Json:
    """Ends what plays once over the programme, which then goes on."""
    async with bridge.artwork.in_turn([_PLAYER]):
        await bridge.player.end_interruption()
    return await player_answer(bridge)


@route("PUT", "/api/v1/master", MasterBody)
async def set_master(bridge: Bridge, _: web.Request, body: MasterBody) -> Json:
    """Dims every light, whoever has it. The level outlasts a restart."""
    lights = bridge.rig.lights
    await bridge.change_rig(lambda now: lights.fade_master(body.level, body.transition, now))
    return {"level": body.level, "commands": bridge.commands}


@route("PUT", "/api/v1/schedule", ScheduleBody)
async def set_schedule(bridge: Bridge, _: web.Request, body: ScheduleBody) -> Json:
    """Switches the schedule. With `resume`, what people have asked for gives way to it now."""
    if body.enabled is None and not body.resume:
        raise BridgeError('Give "enabled" or "resume".')
    if body.enabled is not None:
        await bridge.schedule.switch(body.enabled)
    if body.resume:
        await bridge.schedule.end_holds()
    await bridge.saver.save_soon()
    return (bridge.schedule.entry() or {}) | {"commands": bridge.commands}


async def player_answer(bridge: Bridge) -> Json:
    """Saves a new loop without delay, so that even a power cut now brings it back."""
    bridge.changed.set()
    await bridge.saver.save_soon()
    return bridge.rig.player.entry(time.monotonic()) | {"commands": bridge.commands}


async def _carry_out(player: PlayerService, body: PlayerBody) -> None:
    if body.on is not None:
        await (player.turn_on() if body.on else player.stop())
    elif body.repeat is not None:
        await player.set_repeat(body.repeat)
    elif body.show is None and body.playlist is None:
        await player.adjust(
            loop=body.loop, paused=body.paused, index=body.index, position_s=body.position_s
        )
    else:
        show_ids = [body.show] if isinstance(body.show, str) else body.show or []
        await player.play(
            player.named_playlist(body.playlist) if body.playlist else list_of_shows(show_ids),
            loop=bool(body.loop),
            interrupt=body.interrupt,
            paused=bool(body.paused),
            index=body.index,
            position_s=body.position_s or 0.0,
        )
