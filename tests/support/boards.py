"""Puts simulated boards behind the stand-in for the kernel's SPI and GPIO devices."""

import threading

from dm16x_bridge.hardware.simulator.controller import SimulatedPi5Spi, SimulatedSpi, SimulatedSpi1
from tests.wiretap import wiretap

CONTROLLERS = {"spi0": SimulatedSpi, "spi1": SimulatedSpi1, "pi5": SimulatedPi5Spi}
_SETTINGS = {"spi0": {}, "spi1": {"WIRETAP_AUX": "1"}, "pi5": {"WIRETAP_PI5": "1"}}


class Boards:
    """Answers a bridge's SPI and GPIO calls from simulated chips, and records what they show."""

    def __init__(self, folder):
        self.env = wiretap.tapped(socket=folder / "model")
        self.before = lambda event: None  # A test may fail or stall a call here.
        self.after = lambda event: None  # The boards have seen it, and the caller still waits.
        self.shown = {}  # By bus: what the board drove after each latch pulse.
        self._controller = SimulatedSpi
        self._boards = {}
        self._lines = {}
        self._lock = threading.Lock()
        wiretap.serve(folder / "model", self._answer)

    def act_as(self, model):
        self._controller = CONTROLLERS[model]
        self.env |= _SETTINGS[model]

    def add(self, bus, board, pins):
        self._boards[bus] = board
        self.shown[bus] = []
        self._lines |= {line: (bus, pin) for pin, line in pins.items()}
        return board

    def levels(self, bus=0):
        with self._lock:
            return self._boards[bus].levels()

    def light_shown(self, bus=0):
        return without_mode_commands(self.shown[bus], 65535)

    def _answer(self, event):
        self.before(event)
        answer = self._apply(event)
        self.after(event)
        return answer

    def _apply(self, event):
        with self._lock:
            if event.kind == wiretap.SPI:
                return self._controller(self._boards[event.device]).exchange(event.data, event.mode)
            bus, pin = self._lines[event.device]
            board = self._boards[bus]
            if event.kind == wiretap.GET:
                return bytes([board.get(pin)])
            falls = board.pin(pin) and not event.value
            board.set(pin, bool(event.value))
            if pin == "latch" and falls:
                self.shown[bus].append(board.levels())
            return b""


def without_mode_commands(frames, top):
    """Removes the status bits that a mode command's pulses latch for a moment."""
    heat_flag = (top + 1) // 2
    return [
        [0 if level in (1, heat_flag + 1) else level for level in frame]
        if len(frame) % 16 == 0 and frame[15] & heat_flag
        else frame
        for frame in frames
    ]
