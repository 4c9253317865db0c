"""Runs one chain on the simulator, with a clock that the test moves."""

import numpy as np

from dm16x_bridge.frames import frame_of
from dm16x_bridge.hardware.chips.currents import output_currents_ma
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.output.connection import connect_board, simulated_board
from dm16x_bridge.output.display import Display
from tests.support.boards import CONTROLLERS
from tests.support.configs import config


class Bench:
    """Holds a display, its driver and the simulated chips. `stored` are faults from a past run."""

    def __init__(
        self, chip="dm634", stored=(), board=None, start=True, model="spi0", chain=None, **settings
    ):
        self.now = 100.0
        self.chain = chain or config({"chip": chip} | settings).chains["bar"]
        self.settings = self.chain.settings
        self.board = simulated_board(self.settings, lambda: self.now)
        if board:
            self.board = board(lambda: self.now)
        self.driver = connect_board(self.settings, self.board, CONTROLLERS[model](self.board))
        self.fault_table = FaultTable(self.settings, stored)
        self.display = Display(self.driver, self.chain.policy, self.fault_table, lambda: self.now)
        self.monitor = self.display.monitor
        if start:
            self.display.start(self.driver.dark)

    @property
    def link(self):
        return self.monitor.reader.state

    @property
    def untested(self):
        return int(self.fault_table.untested().sum())

    def show(self, levels):
        self.display.show(frame_of(np.broadcast_to(levels, self.settings.outputs)))

    def full(self):
        self.show(self.settings.top)

    def run(self, seconds, each_tick=lambda: None):
        """Lets this much time pass, and calls `each_tick` after every write."""
        end = self.now + seconds
        while self.display.due <= end:
            self.now = max(self.now, self.display.due)
            self.display.tick()
            each_tick()
        self.now = end

    def selftest(self, each_tick=lambda: None):
        test = self.display.begin_selftest(self.display.plan_selftest())
        while self.monitor.test:
            self.run(0.01, each_tick)
        return test

    def drawn_ma(self):
        duty = np.array(self.board.levels()) / 2**self.settings.spec.pwm_bits
        return float(duty @ output_currents_ma(self.settings))
