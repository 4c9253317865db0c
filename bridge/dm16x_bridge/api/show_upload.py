"""Receives an FSEQ file of any size as a show, and streams it through the converter's process."""

import asyncio
import pickle
import subprocess
from contextlib import suppress
from pathlib import Path

from aiohttp import web

from dm16x_bridge import names
from dm16x_bridge.api.bodies import checked
from dm16x_bridge.api.routing import QuestionError, ask_before_replacing, whole_number
from dm16x_bridge.api.uploads import CHUNK_BYTES, UploadBody, body_of
from dm16x_bridge.config import values
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.protocols import fseq
from dm16x_bridge.realtime import scheduling
from dm16x_bridge.realtime.children import start_module
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.shows.import_plan import MAX_FILE_BYTES, ImportPlan, Options, plan_import
from dm16x_bridge.shows.naming import identity_for
from dm16x_bridge.shows.show import Show, identity_in
from dm16x_bridge.shows.store import UPLOAD
from dm16x_bridge.text import quoted

_CONVERTER = "dm16x_bridge.shows.converter"


async def store(bridge: Bridge, request: web.Request, turn: asyncio.Lock) -> ImportPlan:
    """Stores the show in a request once it has the `turn`. Returns the plan as it turned out."""
    shows = bridge.shows.store
    before = shows.shows
    body = body_of(request)
    start = await read_start(body)
    async with turn:
        planned = await plan(bridge, request, start, body.size)
        wanted = planned.show
        path = await asyncio.to_thread(shows.begin, wanted.id, UPLOAD, wanted.name)
        try:
            await _convert(body, start, planned, path)
            show = await bridge.shows.store_upload(path, before.get(wanted.id))
        finally:
            await asyncio.to_thread(shows.discard, path)
    warnings = planned.warnings
    if show.id != wanted.id:
        warnings.append(
            f"Show {quoted(wanted.id)} was recorded while this file was on its way. "
            f"The recording stays, and the file is stored as {quoted(show.id)}."
        )
    if sum(names.is_same_name(show.name, other.name) for other in shows.shows.values()) > 1:
        warnings.append(f"Another show is called {quoted(show.name)} too. Rename one of them.")
    return planned._replace(show=show)


async def plan(
    bridge: Bridge, request: web.Request, start: bytes, file_bytes: int | None
) -> ImportPlan:
    """Works out from the start of a file which show it becomes. Raises BridgeError."""
    shows = bridge.shows.store
    first_channel = whole_number(request, "first_channel", lowest=1)
    universe_size = whole_number(request, "universe_size", lowest=0)
    name = request.query.get("name")
    name = name and checked(values.NAME, "A show's name", name)
    if "id" in request.match_info:
        show_id = checked(values.ID, "A show's id", request.match_info["id"])
        name = name or names.names_of(shows.shows).get(show_id)
    else:
        header = fseq.decode_header(start, file_bytes)
        own = identity_in(header)
        taken = shows.names()
        file_name = request.query.get("file", "")
        show_id, name = identity_for(taken, own, name, file_name, shows.damaged_ids())
        ask_before_replacing(request, "show", show_id, taken.get(show_id))
        states_its_start = len(header.ranges) == 1 and header.ranges[0].start
        if not (own or first_channel or states_its_start):
            _ask_for_first_channel(shows.shows.get(show_id))
    shows.check_new(show_id)
    if bridge.recorder.entry().get("show") == show_id:
        raise RefusedError(f"Show {quoted(show_id)} is being recorded. Stop that first.")
    older = shows.shows.get(show_id)
    options = Options(first_channel, universe_size, older.universe_size if older else 0)
    planned = await asyncio.to_thread(
        plan_import, show_id, start, file_bytes, options, bridge.config
    )
    return planned._replace(show=planned.show._replace(name=name)) if name else planned


async def read_start(body: UploadBody) -> bytes:
    """Reads enough of the body to hold any header. It refuses other kinds of file sooner."""
    start = b""
    wanted = 512
    while len(start) < wanted and (chunk := await body.read(CHUNK_BYTES)):
        start += chunk
        if len(start) >= 512:
            wanted = fseq.header_length(start)
    return start


def _ask_for_first_channel(older: Show | None) -> None:
    """Refuses to replace a part of a larger display with the display's start, by an oversight."""
    if older and older.first_channel > 1:
        raise QuestionError(
            f"Show {quoted(older.name)} was uploaded with the first channel "
            f"{older.first_channel}. To replace it, give the first channel again.",
            first_channel=older.first_channel,
        )


async def _convert(body: UploadBody, start: bytes, planned: ImportPlan, path: Path) -> None:
    """Writes the rig's part of the upload to `path`. `start` is what has been read of it."""
    try:
        child = await asyncio.to_thread(start_module, _CONVERTER, pipes=True)
    except OSError as error:
        raise RefusedError(f"The process that reads shows does not start: {error}.") from None
    scheduling.keep_from_frames(child.pid)
    job = planned.header, planned.blocks, planned.kept, planned.show, path
    try:
        chunk = pickle.dumps(job) + start
        received = len(start)
        # The child stops reading at a mistake, and after the last frame.
        while chunk:
            is_wanted = await asyncio.to_thread(_send, child, chunk)
            if not is_wanted:
                break
            chunk = await body.read(CHUNK_BYTES)
            received += len(chunk)
            if received > MAX_FILE_BYTES:
                raise BridgeError(f"The file passes the limit of {MAX_FILE_BYTES // 10**9} GB.")
        if refusal := await asyncio.to_thread(_outcome_of, child):
            raise refusal
        while await body.read(CHUNK_BYTES):
            pass  # What follows the frames is not kept, but the client has to finish sending it.
    finally:
        child.kill()
        await asyncio.to_thread(_wait_for, child)


def _send(child: "subprocess.Popen[bytes]", chunk: bytes) -> bool:
    assert child.stdin
    try:
        child.stdin.write(chunk)
    except (OSError, ValueError):
        return False
    return True


def _outcome_of(child: "subprocess.Popen[bytes]") -> BridgeError | None:
    assert child.stdin and child.stdout
    with suppress(OSError):
        child.stdin.close()
    try:
        refusal: BridgeError | None = pickle.load(child.stdout)
    except (OSError, EOFError, ValueError, pickle.UnpicklingError):
        return RefusedError(
            "The process that was reading the show has ended. The bridge's log may say why. "
            "Nothing was changed."
        )
    return refusal


def _wait_for(child: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), child:
        pass
