"""Draws a running rig's outputs in the terminal."""

import asyncio

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light
from dm16x_bridge.runtime.bridge import Bridge

_COLORS = {"red": "red1", "green": "green1", "blue": "dodger_blue1", "warm white": "wheat1"}
_MOST_OUTPUTS = 48


async def show_rig(bridge: Bridge) -> None:
    """Redraws the outputs until it is cancelled, or prints them once a second into a pipe."""
    console = Console()
    bars = " ▁▂▃▄▅▆▇█" if console.encoding.startswith("utf") else " .:-=+*#@"
    if not console.is_terminal or console.is_dumb_terminal:
        while True:
            await asyncio.to_thread(console.print, _view(bridge, bars), "")
            await asyncio.sleep(1)
    with Live(console=console, auto_refresh=False) as live:
        while True:
            await asyncio.to_thread(live.update, _view(bridge, bars), refresh=True)
            await asyncio.sleep(1 / 15)


def _view(bridge: Bridge, bars: str) -> Table:
    view = Table("Light", "Chip", "Outputs", "From", box=None, pad_edge=False)
    for pipeline in bridge.rig.pipelines.values():
        settings = pipeline.bus.chain.settings
        levels = pipeline.bus.levels()
        faulty = {output for output, _ in pipeline.bus.health().faults}
        for light in pipeline.mixer.lights.values():
            seen = np.minimum(np.take(levels, light.outputs) / settings.top, 1) ** (1 / 2.2)
            if light.grid and light.type == "rgb":
                outputs = _pixels(light, seen, bars[-1])
            else:
                outputs = _bars(light, seen, faulty, bars)
            source = "console" if light.id in pipeline.mixer.controls.taken else "show"
            view.add_row(Text(light.name), settings.spec.name.upper(), outputs, source)
    return view


def _bars(light: Light, seen: Floats, faulty: set[int], bars: str) -> Text:
    """Draws a bar for each output. `seen` says how bright each looks, from 0 to 1."""
    text = Text(no_wrap=True)
    for index, output in enumerate(light.outputs[:_MOST_OUTPUTS]):
        mark = "x" if output in faulty else bars[round(seen[index] * (len(bars) - 1))]
        text.append(mark, _COLORS.get(light.emitters[index % len(light.emitters)]))
    return text


def _pixels(light: Light, seen: Floats, block: str) -> Text:
    """Draws the grid of an RGB light, with two blocks for each lit pixel."""
    columns, rows = light.shape
    picture = np.zeros((rows, columns, 3), np.uint8)
    picture[light.positions[::-1]] = 255 * seen.reshape(-1, 3)
    lines = [
        Text.assemble(
            *((2 * block, f"#{rgb.tobytes().hex()}") if rgb.any() else "  " for rgb in row)
        )
        for row in picture[:, : _MOST_OUTPUTS // 2]
    ]
    return Text("\n", no_wrap=True).join(lines)
