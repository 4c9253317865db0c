"""Runs the thread that drives one chain."""

import math
import time
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue

from dm16x_bridge.config.model import Chain
from dm16x_bridge.errors import BridgeError, BusTakenError, RefusedError
from dm16x_bridge.frames import Frame
from dm16x_bridge.hardware.chips.driver import Driver, Flags
from dm16x_bridge.health.fault_table import FaultTable
from dm16x_bridge.health.selftest import SelfTest
from dm16x_bridge.health.summary import ChainHealth, summarise
from dm16x_bridge.output import loans
from dm16x_bridge.output.connection import (
    connect_board,
    connect_devices,
    connect_nothing,
    simulated_board,
)
from dm16x_bridge.output.display import Display
from dm16x_bridge.realtime.worker import Worker
from dm16x_bridge.text import quoted

RETRY_S = 1.0
_CONSOLE_FRAME_S = 0.004  # How long the packets of one frame may take to arrive and go out.
IN_SET_UP = "Set-up is checking this chain. Its lights return when that is finished or cancelled."


class Bus(Worker):
    """Owns one chain's devices, and writes the newest frame to them on a thread of its own.

    If a device fails or is missing, it keeps trying to open it again.
    """

    def __init__(
        self,
        chain: Chain,
        fault_table: FaultTable,
        *,
        may_wait: bool = False,
        may_wait_for_bus: bool = False,
    ) -> None:
        """Opens the chain's devices, or raises BridgeError.

        With `may_wait` it reports a missing device as its problem instead, and keeps trying once it
        runs. `may_wait_for_bus` does the same for a bus that another bridge holds.
        """
        super().__init__(f"bus {chain.id}")
        self.chain = chain
        self.fault_table = fault_table
        self.board = simulated_board(chain.settings) if chain.simulated else None
        self.frames = 0  # The new frames that have gone out.
        self.hold_at_stop = False
        self.has_neighbours = False  # Whether the rig has other chains.
        self._devices = ExitStack()
        self._error: str | None = None
        try:
            self.display = self._connect()
        except BridgeError as error:
            waits = may_wait_for_bus if isinstance(error, BusTakenError) else may_wait
            if not (waits or loans.is_lent(chain)):
                raise BridgeError(f"Chain {quoted(chain.id)}: {error}") from error
            self._error = str(error)
            self.display = self._display_on(connect_nothing(chain.settings))
        self._frame = self.display.driver.dark  # The newest.
        self._last_shown = self._frame
        self._keeps_lit = False  # Whether the chips are lit, so that a start must not blank them.
        self._signals: SimpleQueue[None] = SimpleQueue()
        self._signalled = False
        self._started = False
        self._failed_at = -math.inf
        self._retry_at = -math.inf
        self._busy_since: float | None = None  # Set while the thread is in a call to a device.
        self._test: tuple[SelfTest, Future[SelfTest]] | None = None  # With its promised result.
        self._test_is_queued = False
        self._health: tuple[object, ChainHealth] | None = None  # With what it was made from.

    def start(self, *, lit: bool = False) -> None:
        """Starts the thread. With `lit`, the chips are already lit and are not blanked first."""
        self._keeps_lit = lit
        self._started = True
        self._start_thread()

    def submit(self, frame: Frame) -> None:
        """Hands over a frame, in place of any that has not gone out yet. It never blocks."""
        self._frame = frame
        self._wake()

    @property
    def is_offline(self) -> bool:
        """Whether its devices are missing or have failed. A loan to set-up is neither."""
        return self._error is not None and not self.is_lent

    @property
    def is_lent(self) -> bool:
        """Whether it has let go of its devices, so that set-up can use them."""
        return self._error == IN_SET_UP

    def follow_loans(self) -> "Future[None]":
        """Lets go of the devices if set-up has borrowed them, or takes them back afterwards."""
        return self.call(self._follow_loans)

    @property
    def device_problem(self) -> str | None:
        """Why no frame can reach the chips, if that is so. Any thread may ask."""
        since = self._busy_since
        if since and time.monotonic() - since > self.chain.hung_s:
            return "The SPI or GPIO device does not answer."
        return self._error

    def leave_out(self, unused: Flags) -> None:
        """Marks the outputs that have no light, so that no fault is reported for them."""
        if self._started:
            self.call(lambda: self.fault_table.leave_out(unused))
        else:
            self.fault_table.leave_out(unused)

    def close(self) -> None:
        """Closes the devices of a bus that was never started. One that runs closes them itself."""
        self._devices.close()

    def health(self) -> ChainHealth:
        """Returns the health, as the same object until something changes. Any thread may ask."""
        monitor = self.display.monitor
        problem = self.device_problem
        link = "broken" if problem else monitor.reader.state
        if self.is_lent:
            link = "unknown"
            problem = None
        problem = problem or monitor.problem
        is_testing = self._test_is_queued or bool(monitor.test)
        facts = link, problem, is_testing, self.fault_table.revision
        cached = self._health
        if cached is not None and cached[0] == facts:
            return cached[1]
        health = summarise(self.fault_table, link, problem, is_testing)
        self._health = facts, health
        return health

    def levels(self) -> list[int]:
        """Returns each output's PWM word: as the simulated chips hold it, or as it was sent."""
        if self.board:
            return self.board.levels()
        return [int(word) for word in self.display.driver.pwm_words(self.display.shown)]

    def selftest(self) -> "Future[SelfTest]":
        """Starts a self-test, whose result comes later. Raises RefusedError if it cannot run."""
        health = self.health()
        if not self._running:
            raise RefusedError("The chain is restarting. Try again.")
        if self.is_lent:
            raise RefusedError(IN_SET_UP)
        if health.testing:
            raise RefusedError("A self-test is already running on this chain.")
        if health.link == "broken" and (self._error or not self.chain.settings.has_alarm):
            raise RefusedError(health.problem)
        plan = self.display.plan_selftest()
        done: Future[SelfTest] = Future()
        done.set_running_or_notify_cancel()

        def begin() -> None:
            self._test = self.display.begin_selftest(plan), done
            self._test_is_queued = False

        self._test_is_queued = True
        self.call(begin)
        return done

    def cancel_selftest(self, reason: str) -> None:
        self.call(lambda: self.display.cancel_selftest(reason))

    def _wake(self) -> None:
        if not self._signalled:
            self._signalled = True
            self._signals.put(None)

    def _run(self) -> None:
        try:
            if self._error:
                self._await_devices()
            while self._running:
                try:
                    self._show_frames()
                except OSError as error:
                    self._recover(error)
                else:
                    self._await_devices()  # Set-up has them, unless the bus is stopping.
        finally:
            with suppress(OSError):
                if self._error is None:
                    self.display.stop(hold=self.hold_at_stop)
            with suppress(OSError):
                self._run_calls(len(self._calls))
            self.display.monitor.abandon_test("The chain stopped during the test.")
            self._report_test()
            self._devices.close()

    def _show_frames(self) -> None:
        """Starts the chips and shows frames, until the bus stops or lends its devices."""
        display = self.display
        clock = time.monotonic
        self._busy_since = clock()
        self._last_shown = self._frame
        display.start(self._last_shown, lit=self._keeps_lit)
        self._error = None
        self._keeps_lit = True
        while self._running:
            self._busy_since = None
            self._wait(display.due - clock())
            now = clock()
            self._busy_since = now
            calls = len(self._calls)  # Counted first, so that a call sees the frames before it.
            if self._frame is not self._last_shown:
                self._last_shown = self._frame
                display.show(self._last_shown)
                self.frames += 1
            if now >= display.due:
                display.tick()
            if calls or self._test:
                self._run_calls(calls)
                self._report_test()
                if self.is_lent:
                    self._busy_since = None
                    return

    def _follow_loans(self) -> None:
        self._retry_at = -math.inf
        if not loans.is_lent(self.chain):
            return
        with suppress(OSError):
            if self._error is None:
                self.display.stop()
        with suppress(OSError):
            self._devices.close()
        self.display = self._display_on(connect_nothing(self.chain.settings))
        self.fault_table.mark_unknown()
        self._error = IN_SET_UP
        self._keeps_lit = False

    def _wait(self, seconds: float) -> bool:
        """Waits for a frame or a call, and returns whether one has come."""
        try:
            self._signals.get(True, max(seconds, 0.0))
        except Empty:
            return False
        self._signalled = False
        return True

    def _give_way(self) -> None:
        """Waits until other chains have had their part of a console's frame, or new work comes."""
        if self.has_neighbours and self._wait(_CONSOLE_FRAME_S):
            self._wake()  # The loop still has to see what has come.

    def _report_test(self) -> None:
        """Hands out the result of the self-test, if that has ended."""
        if self._test and self.display.monitor.test is not self._test[0]:
            test, done = self._test
            self._test = None
            done.set_result(test)

    def _recover(self, error: OSError) -> None:
        """Lets one failure be tried again. After a second one, it opens the devices anew."""
        now = time.monotonic()
        has_just_failed = now - self._failed_at < RETRY_S
        self._failed_at = now
        if not (has_just_failed or self._error):
            return
        self._error = f"The SPI or GPIO device failed: {error.strerror or error}."
        self._busy_since = None
        self.fault_table.mark_unknown()
        with suppress(OSError):
            self._devices.close()
        self._await_devices()

    def _await_devices(self) -> None:
        """Tries to open the devices once a second, until that works or the bus stops."""
        self._retry_at = time.monotonic() + RETRY_S
        while self._running:
            self.display.monitor.abandon_test(str(self._error))
            self._report_test()
            self._wait(self._retry_at - time.monotonic())
            self._run_calls(len(self._calls))
            if time.monotonic() >= self._retry_at and not self.display.monitor.test:
                try:
                    self.display = self._connect()
                    return
                except BridgeError as refusal:
                    self._error = str(refusal)
                    self._retry_at = time.monotonic() + RETRY_S

    def _connect(self) -> Display:
        if loans.is_lent(self.chain):
            raise RefusedError(IN_SET_UP)
        with ExitStack() as stack:
            if self.board:
                driver = connect_board(self.chain.settings, self.board)
            else:
                driver = connect_devices(self.chain, stack)
            self._devices = stack.pop_all()
        return self._display_on(driver)

    def _display_on(self, driver: Driver) -> Display:
        return Display(driver, self.chain.policy, self.fault_table, time.monotonic, self._give_way)
