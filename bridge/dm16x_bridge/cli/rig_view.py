"""Draws a running rig's outputs in the terminal."""

import asyncio

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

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
            outputs = Text(no_wrap=True)
            for index, output in enumerate(light.outputs[:_MOST_OUTPUTS]):
                share = min(levels[output] / settings.top, 1) ** (1 / 2.2)
                mark = "x" if output in faulty else bars[round(share * (len(bars) - 1))]
                outputs.append(mark, _COLORS.get(light.emitters[index % len(light.emitters)]))
            source = "console" if light.id in pipeline.mixer.controls.taken else "show"
            view.add_row(Text(light.name), settings.spec.name.upper(), outputs, source)
    return view
