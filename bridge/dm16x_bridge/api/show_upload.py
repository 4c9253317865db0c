"""Receives an FSEQ file of any size, and streams it through the converter's process."""

import asyncio
import pickle
import subprocess
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.api.uploads import CHUNK_BYTES, UploadBody
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.protocols import fseq
from dm16x_bridge.realtime import scheduling
from dm16x_bridge.realtime.children import start_module
from dm16x_bridge.shows.import_plan import MAX_FILE_BYTES, ImportPlan

_CONVERTER = "dm16x_bridge.shows.converter"


async def read_start(body: UploadBody) -> bytes:
    """Reads enough of the body to hold any header. It refuses other kinds of file sooner."""
    start = b""
    wanted = 512
    while len(start) < wanted and (chunk := await body.read(CHUNK_BYTES)):
        start += chunk
        if len(start) >= 512:
            wanted = fseq.header_length(start)
    return start


async def convert(body: UploadBody, start: bytes, plan: ImportPlan, path: Path) -> None:
    """Writes the rig's part of the upload to `path`. `start` is what has been read of it."""
    try:
        child = await asyncio.to_thread(start_module, _CONVERTER, pipes=True)
    except OSError as error:
        raise RefusedError(f"The process that reads shows does not start: {error}.") from None
    scheduling.keep_from_frames(child.pid)
    job = plan.header, plan.blocks, plan.kept, plan.show, path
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
