"""Gets palettes, pictures and fonts ready for the running rig, away from the engine's thread."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import replace
from typing import NamedTuple

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.artwork import Artwork, PictureKey
from dm16x_bridge.lights.home import Command, HomeState
from dm16x_bridge.lights.lettering import can_show_text, prepare_text
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.palettes import NO_PALETTE
from dm16x_bridge.lights.pictures import Animation, decode_picture, fit_of, is_dark
from dm16x_bridge.names import unused_id
from dm16x_bridge.realtime.parser_process import ParserProcess
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.scene_service import OnEngine
from dm16x_bridge.state.picture_store import PictureFile, PictureStore
from dm16x_bridge.state.scene_store import SceneStore
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import either, quoted

_SPARE_BYTES = 4 << 20  # Of pictures that were shown lately, and stay decoded for a quick return.
_Turn = asyncio.Future[None]  # It is done once its request has ended.


class _Decoded(NamedTuple):
    """Holds a decoded picture, with the name of the file that it came from."""

    file: str
    animation: Animation


class ArtworkService:
    """Keeps the rig's Artwork in step with the file, the stored pictures and the scenes.

    A picture is decoded while a light names it. A scene's pictures are decoded when it is recalled,
    except those of the scene of `on_loss`, which the engine recalls by itself.
    """

    def __init__(
        self,
        picture_store: PictureStore,
        scene_store: SceneStore,
        rig: Rig,
        parser: ParserProcess,
        on_engine: OnEngine,
    ) -> None:
        """Decodes nothing yet, so the rig's pictures stay dark until `start`."""
        self.picture_store = picture_store
        self._scene_store = scene_store
        self._rig = rig
        self._parser = parser
        self._on_engine = on_engine
        self._lock = asyncio.Lock()
        self._decoded: dict[PictureKey, _Decoded] = {}  # The longest unused first.
        self._failures: dict[PictureKey, str] = {}  # Why each could not be decoded.
        self._turns: dict[_Turn, set[str]] = {}  # The lights of each unfinished request.
        self._wanted: list[set[PictureKey]] = []  # The pictures of each unfinished request.
        self._orphan_problems: dict[str, str] = {}  # By file.

    def status_fields(self) -> Json:
        """Returns the palettes and the pictures, for a status frame."""
        pictures = self.picture_store.pictures
        return {
            "palettes": self._rig.file.palettes,
            "pictures": {picture_id: entry._asdict() for picture_id, entry in pictures.items()},
        }

    @property
    def problems(self) -> list[str]:
        """Returns a notice for each light that is on and cannot show its state, and each orphan."""
        lights = self._rig.config.lights
        orphans = self.picture_store.orphans
        return [problem for name, problem in self._orphan_problems.items() if name in orphans] + [
            f"Light {quoted(light_id)} {obstacle}"
            for light_id, home in self._rig.lights.homes().items()
            if (home.palette or home.picture or home.text) and home.on and light_id in lights
            if (obstacle := self.obstacle(lights[light_id], home))
        ]

    def obstacle(self, light: Light, home: HomeState) -> str | None:
        """Says why a light cannot show a state's palette, picture or text, or returns None.

        The answer is the rest of a sentence that starts with the light's name.
        """
        needing_grid = []
        if home.text and not can_show_text(light):
            needing_grid.append("text")
        if home.picture and not light.grid:
            needing_grid.append("picture")
        if needing_grid:
            return (
                f"lacks the grid for its {' and '.join(needing_grid)}. "
                "Put the grid back, or set the light's brightness to clear this notice."
            )
        if home.palette and not light.has_color:
            return (
                "has no colours for its palette. "
                "Change its type back, or set its brightness to clear this notice."
            )
        if home.palette and home.palette not in self._rig.file.palettes:
            return (
                f"shows no palette, since the file has none called {quoted(home.palette)}. "
                "Put that back, or choose another."
            )
        symptom = "shows only its text" if home.text else "is dark"
        if home.picture and home.picture not in self.picture_store.pictures:
            return (
                f"{symptom}, since there is no picture {quoted(home.picture)}. "
                "Upload it, or choose something else."
            )
        if home.picture and (failure := self._failures.get((home.picture, fit_of(light)))):
            return f"{symptom}, since its picture cannot be shown. {failure}"
        return None

    @asynccontextmanager
    async def prepared(
        self, commands: Mapping[str, Command]
    ) -> AsyncIterator[Mapping[str, Command]]:
        """Checks and loads what commands name, and keeps it loaded while they are carried out.

        It yields the commands, with each palette's name spelt as the file has it.
        """
        checked = dict(commands)
        wanted: set[PictureKey] = set()
        for light_id, command in commands.items():
            light = self._rig.config.lights.get(light_id)
            if light and command.touches_artwork:
                checked[light_id] = self._with_checked_names(command)
                if command.text:
                    prepare_text(light, command.text)
                if command.picture and light.grid:
                    wanted.add((command.picture, fit_of(light)))
        async with self.in_turn(commands), self._loaded(wanted):
            if failed := wanted & self._failures.keys():
                raise BridgeError(self._failures[failed.pop()])
            yield checked

    async def give_when_ready(
        self, homes: Mapping[str, HomeState], give: Callable[[set[str]], Awaitable[None]]
    ) -> None:
        """Loads what home states name, and keeps it loaded while `give` hands them to the lights.

        The lights show what they did until then. `obstacle` tells of a picture that failed.
        No light waits for another's picture or earlier request: `give` is called once for each
        group of lights that have the same things to wait for.
        """

        async def give_to(light_ids: set[str], earlier: frozenset[_Turn]) -> None:
            if earlier:
                await asyncio.wait(earlier)
            async with self._loaded_for({light_id: homes[light_id] for light_id in light_ids}):
                await give(light_ids)

        groups: dict[tuple[frozenset[_Turn], frozenset[PictureKey]], set[str]] = {}
        for light_id, home in homes.items():
            to_decode = self._not_ready(self._pictures_of({light_id: home}))
            groups.setdefault((self._turns_of({light_id}), to_decode), set()).add(light_id)
        turns = [
            self._add_turn(asyncio.create_task(give_to(light_ids, earlier)), light_ids)
            for (earlier, _), light_ids in groups.items()
        ]
        await asyncio.gather(*turns)

    @asynccontextmanager
    async def in_turn(self, light_ids: Iterable[str]) -> AsyncIterator[None]:
        """Waits for earlier requests to these lights, so that none overtakes one that decodes."""
        lights = set(light_ids)
        earlier = self._turns_of(lights)
        turn = self._add_turn(asyncio.get_running_loop().create_future(), lights)
        try:
            if earlier:
                await asyncio.wait(earlier)
            yield
        finally:
            turn.set_result(None)

    async def start(self) -> None:
        """Shows the lights' pictures, and then gives ids to files that a damaged list has lost."""
        await self.refresh()
        if not self.picture_store.wants_orphans_back:
            return
        for name in sorted(self.picture_store.orphans):
            try:
                await self._recover(name)
            except (BridgeError, OSError) as error:
                cause = f"{error.strerror}." if isinstance(error, OSError) else str(error)
                self._orphan_problems[name] = (
                    f"The picture in pictures/{name} has lost its id, and cannot be given another. "
                    f"{cause} The next start tries again. Deleting a picture clears this notice."
                )

    async def refresh(self) -> None:
        """Brings the rig up to date. Call it after the file or the scenes have changed."""
        async with self._lock:
            for homes in self._homes_in_use():
                self._prepare_texts(homes)
            await self._load(self._pictures_in_use())

    async def add_picture(self, picture_id: str, file: PictureFile) -> list[str]:
        """Stores a picture. Lights that show one with the same id change to it.

        It returns a warning for each light that is dark with it, now or in a scene.
        """
        await self.picture_store.add(picture_id, file)
        await self.refresh()
        places = {"": self._rig.lights.homes()} | {
            f" in the scene {quoted(scene.name)}": scene.lights
            for scene in self._scene_store.scenes.values()
        }
        users = [
            (f"Light {quoted(light.id)} is dark with this picture{place}.", fit_of(light))
            for place, homes in places.items()
            for light, home in self._grids_of(homes)
            if home.picture == picture_id
        ]
        causes = {fit: await self._why_dark((picture_id, fit)) for fit in {fit for _, fit in users}}
        return [f"{warning} {causes[fit]}" for warning, fit in users if causes[fit]]

    @asynccontextmanager
    async def adding_pictures(
        self, files: Mapping[str, PictureFile]
    ) -> AsyncIterator[dict[str, bytes]]:
        """Adds pictures as a part of a larger change, as `PictureStore.adding` does."""
        async with self.picture_store.adding(files) as state_files:
            yield state_files
        await self.refresh()

    async def delete_picture(self, picture_id: str) -> Json:
        """Removes a picture, and turns off the lights that show it with no text over it.

        It returns those lights, and the scenes that still name the picture.
        """
        affected: list[str] = []

        def turn_off(now: float) -> None:
            homes = {
                light_id: replace(home, picture=None, on=home.on and home.text is not None)
                for light_id, home in self._rig.lights.homes().items()
                if home.picture == picture_id
            }
            self._rig.lights.assign_homes(homes, now)
            affected.extend(homes)

        await self.picture_store.delete(picture_id)
        self._orphan_problems.clear()
        async with self._lock:
            await self._on_engine(turn_off)
            await self._hand_over()
        scenes = [
            scene_id
            for scene_id, scene in self._scene_store.scenes.items()
            if any(home.picture == picture_id for home in scene.lights.values())
        ]
        return {"lights": affected, "scenes": scenes}

    def _turns_of(self, light_ids: set[str]) -> frozenset[_Turn]:
        turns = self._turns.items()
        return frozenset(turn for turn, lights in turns if lights & light_ids and not turn.done())

    def _add_turn(self, turn: _Turn, light_ids: set[str]) -> _Turn:
        self._turns[turn] = light_ids
        turn.add_done_callback(self._turns.pop)
        return turn

    def _with_checked_names(self, command: Command) -> Command:
        """Returns a command with its palette spelt as the file has it.

        An unknown picture or palette raises BridgeError.
        """
        if command.picture and command.picture not in self.picture_store.pictures:
            raise BridgeError(f"There is no picture {quoted(command.picture)}. Upload it first.")
        palettes = self._rig.file.palettes
        if not command.palette or command.palette in palettes:
            return command
        if command.palette.lower() == NO_PALETTE:
            return replace(command, palette="")
        for name in palettes:
            if name.lower() == command.palette.lower():
                return replace(command, palette=name)
        raise BridgeError(f"There is no palette {quoted(command.palette)}. Use {either(palettes)}.")

    async def _recover(self, name: str) -> None:
        store = self.picture_store
        if name in store.orphans and (content := await asyncio.to_thread(store.read_orphan, name)):
            facts, _ = await self._parser.run_on_upload(decode_picture, content, [])
            picture_id = unused_id(f"recovered-{name[:6]}", store.pictures)
            await store.add(picture_id, PictureFile(f"Recovered {name[:6]}", content, facts))

    async def _why_dark(self, key: PictureKey) -> str | None:
        if key in self._failures:
            return self._failures[key]
        _, fit = key
        try:
            decoded = await self._decode(key)
        except BridgeError as error:
            return str(error)
        if is_dark(decoded.animation, fit):
            return (
                f"On a grid of {fit.columns} by {fit.rows}, next to no light is left of it. "
                "Use a brighter or bolder one."
            )
        return None

    def _grids_of(self, homes: Mapping[str, HomeState]) -> Iterator[tuple[Light, HomeState]]:
        lights = self._rig.config.lights
        for light_id, home in homes.items():
            if (light := lights.get(light_id)) and light.grid:
                yield light, home

    def _prepare_texts(self, homes: Mapping[str, HomeState]) -> None:
        for light, home in self._grids_of(homes):
            if home.text:
                prepare_text(light, home.text)

    def _pictures_of(self, homes: Mapping[str, HomeState]) -> set[PictureKey]:
        return {
            (home.picture, fit_of(light)) for light, home in self._grids_of(homes) if home.picture
        }

    def _homes_in_use(self) -> list[Mapping[str, HomeState]]:
        """Returns the home states that the engine has, and those that it may recall by itself."""
        scenes = self._scene_store.scenes
        scene_ids = {self._rig.file.on_loss.scene or "", *self._rig.player.scenes_in_use()}
        return [
            self._rig.lights.homes(),
            *(scenes[key].lights for key in scene_ids if key in scenes),
        ]

    def _pictures_in_use(self) -> set[PictureKey]:
        return {key for homes in self._homes_in_use() for key in self._pictures_of(homes)}

    def _not_ready(self, keys: set[PictureKey]) -> frozenset[PictureKey]:
        """Returns those of these pictures that the rig does not hold as they are stored now."""

        def is_ready(key: PictureKey) -> bool:
            decoded = self._decoded.get(key)
            picture = self.picture_store.pictures.get(key[0])
            if not (decoded and picture and picture.file == decoded.file):
                return False
            return self._rig.lights.artwork.animations.get(key) is decoded.animation

        return frozenset(key for key in keys if not is_ready(key))

    def _loaded_for(self, homes: Mapping[str, HomeState]) -> AbstractAsyncContextManager[None]:
        self._prepare_texts(homes)
        return self._loaded(self._pictures_of(homes))

    @asynccontextmanager
    async def _loaded(self, wanted: set[PictureKey]) -> AsyncIterator[None]:
        """Has the rig hold these pictures for a while, and afterwards only those in use.

        A request with nothing to decode does not wait while another light's picture is decoded.
        """
        async with AsyncExitStack() as stack:
            if wanted:
                stack.push_async_callback(self._hand_over)
                self._wanted.append(wanted)
                stack.callback(self._wanted.remove, wanted)
            if self._not_ready(wanted):
                await stack.enter_async_context(self._lock)
                await self._load(wanted | self._pictures_in_use())
            for key in wanted & self._decoded.keys():
                self._decoded[key] = self._decoded.pop(key)  # It is now the last to be forgotten.
            yield

    async def _load(self, keys: set[PictureKey]) -> None:
        """Decodes these pictures, and hands them to the rig."""
        failures = {}
        for key in keys:
            try:
                decoded = await self._decode(key)
            except BridgeError as error:
                failures[key] = str(error)
            else:
                self._decoded.pop(key, None)
                self._decoded[key] = decoded
        self._failures = failures
        await self._hand_over()

    async def _hand_over(self) -> None:
        """Gives the rig the palettes and the needed pictures, and forgets all but a few others."""
        needed = self._pictures_in_use().union(*self._wanted)
        spare_bytes = 0
        for key, decoded in reversed(list(self._decoded.items())):
            picture = self.picture_store.pictures.get(key[0])
            # One that is being replaced stays until its successor is decoded, or has failed.
            is_wanted = key in needed and key not in self._failures
            is_current = picture is not None and (is_wanted or picture.file == decoded.file)
            size = 0 if key in needed else decoded.animation.levels.nbytes
            if is_current and spare_bytes + size <= _SPARE_BYTES:
                spare_bytes += size
            else:
                del self._decoded[key]
        self._failures = {key: cause for key, cause in self._failures.items() if key in needed}
        artwork = Artwork(
            self._rig.file.palettes, {key: entry.animation for key, entry in self._decoded.items()}
        )
        if not artwork.is_same_as(self._rig.lights.artwork):
            await self._on_engine(lambda now: self._rig.lights.use_artwork(artwork, now))

    async def _decode(self, key: PictureKey) -> _Decoded:
        picture_id, fit = key
        known = self._decoded.get(key)
        if known and known.file == self.picture_store.get(picture_id).file:
            return known
        picture, content = await self.picture_store.read(picture_id)
        _, (animation,) = await self._parser.run_on_upload(decode_picture, content, [fit])
        return _Decoded(picture.file, animation)
