"""Measures the memory that pictures take, in the bridge and its parser's process together."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.measure import Figures, scratch
from tests.support.grids import saved
from tests.support.process import BAR, BridgeProcess, descendants

_SIDE = 64
_CHAIN = BAR | {"count": _SIDE * _SIDE * 3 // 16}
_GRID = {"id": "sign", "type": "rgb", "count": _SIDE * _SIDE, "grid": {"width": _SIDE}}


def scenes(count: int = 16) -> Figures:
    """Stores scenes that each name a GIF of 500 frames, recalls each, and restarts.

    Each figure is the megabytes above those of the same bridge with nothing stored.
    """
    with scratch() as (folder, stack):
        bridge = BridgeProcess(folder, [_CHAIN], [_GRID]).start()
        stack.callback(bridge.stop)
        empty = _resident_mb(bridge)
        for number in range(count):
            bridge.ask("PUT", f"pictures/gif{number}", _animation(number))
            bridge.light("sign", picture=f"gif{number}")
            bridge.ask("PUT", f"scenes/look{number}", {})
        stored = _resident_mb(bridge)
        began = time.monotonic()
        for number in range(count):
            bridge.ask("POST", f"scenes/look{number}/recall")
        recall_s = (time.monotonic() - began) / count
        recalled = _resident_mb(bridge)
        bridge.stop()
        bridge.start().light("sign", picture="gif0")
        restarted = _resident_mb(bridge)
    return {
        "recalled mb": max(stored, recalled) - empty,
        "restarted mb": restarted - empty,
        "recall s": recall_s,
    }


def photo(file_format: str, **options: object) -> Figures:
    """Uploads and shows a photo of 12 megapixels. Returns the peak of the parser's process."""
    coarse = np.random.default_rng(1).integers(0, 256, (30, 40, 3), np.uint8)
    content = saved(Image.fromarray(coarse).resize((4000, 3000)), file_format, **options)
    with scratch() as (folder, stack):
        bridge = BridgeProcess(folder, [_CHAIN], [_GRID]).start()
        stack.callback(bridge.stop)
        with ThreadPoolExecutor() as pool:
            work = pool.submit(_upload_and_show, bridge, content)
            peak = 0.0
            while not work.done():
                children = descendants(bridge.process.pid)
                peak = max([peak, *(_status_mb(pid, "VmHWM") for pid in children)])
                time.sleep(0.005)
            work.result()
    return {"peak mb": peak}


def _upload_and_show(bridge: BridgeProcess, content: bytes) -> None:
    bridge.ask("PUT", "pictures/photo", content)
    bridge.light("sign", picture="photo")


def _animation(number: int) -> bytes:
    """Returns a GIF in which a dot moves. It is small as a file, and 12 MB on the grid."""
    frames = [Image.new("RGB", (_SIDE, _SIDE), (15 * number, 40, 0)) for _ in range(500)]
    for place, frame in enumerate(frames):
        frame.putpixel(divmod(place, _SIDE), (255, 255, 255))
    return saved(frames[0], "GIF", save_all=True, append_images=frames[1:], duration=40)


def _resident_mb(bridge: BridgeProcess) -> float:
    time.sleep(1)
    pid = bridge.process.pid
    return sum(_status_mb(process, "VmRSS") for process in (pid, *descendants(pid)))


def _status_mb(pid: int, key: str) -> float:
    """Returns a figure of a process's memory, or 0 if the process has ended."""
    try:
        status = Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return 0.0
    return sum(int(kilobytes) for kilobytes in re.findall(rf"{key}:\s+(\d+)", status)) * 1024 / 1e6
