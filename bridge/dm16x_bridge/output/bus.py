"""The thread that drives one chain. It takes the newest frame, and heals itself."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue

from dm16x_bridge.config.model import Chain
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.frames import Frame
from dm16x_bridge.health.findings import Findings
from dm16x_bridge.health.selftest import SelfTest
from dm16x_bridge.health.summary import ChainHealth, summarise
from dm16x_bridge.output.connection import connect_board, connect_devices, simulated_board
from dm16x_bridge.output.display import Display
from dm16x_bridge.system.governor import GOVERNOR
from dm16x_bridge.system.worker import Worker
from dm16x_bridge.text import quoted

RETRY_S = 1.0


class Bus(Worker):
    def __init__(
        self,
        chain: Chain,
        findings: Findings,
        *,
        modes_used: bool = False,
        store_now: "Callable[[], Future[None]] | None" = None,
    ) -> None:
        """Opens the chain's devices, or raises BridgeError."""
        super().__init__(f"bus {chain.id}")
        self.chain, self.findings = chain, findings
        self.board = simulated_board(chain.settings) if chain.simulated else None
        self.frames = 0  # The new frames that have gone out.
        self.hold_at_stop = False
        self._devices = ExitStack()
        try:
            self.display = self._connect(modes_used)
        except BridgeError as error:
            raise BridgeError(f"Chain {quoted(chain.id)}: {error}") from error
        self._frame = self._taken = self.display.driver.dark
        self._lit = False
        self._signals: SimpleQueue[None] = SimpleQueue()
        self._signalled = False
        self._error: str | None = None
        self._failed_at = -math.inf
        self._busy_since: float | None = None
        self._test: tuple[SelfTest, Future[SelfTest]] | None = None
        self._test_is_queued = False
        self._store_now = store_now
        self._storing: Future[None] | None = None
        self._health: tuple[object, ChainHealth] | None = None

    def start(self, *, lit: bool = False) -> None:
        self._lit = lit
        self._thread.start()

    def submit(self, frame: Frame) -> None:
        self._frame = frame
        self._wake()

    def close(self) -> None:
        """For a bus that was never started. One that runs closes itself."""
        self._devices.close()

    def health(self) -> ChainHealth:
        """For any thread. The same object is returned until something changes."""
        problem, since = self._error, self._busy_since
        if since and time.monotonic() - since > self.chain.hung_s:
            problem = "The SPI or GPIO device does not answer."
        link = "broken" if problem else self.display.watch.reader.link.state
        state = (
            link,
            problem or self.display.watch.problem,
            self._test_is_queued or bool(self.display.watch.test),
        )
        key, health = (state, self.findings.revision), self._health
        if health is None or health[0] != key:
            health = self._health = key, summarise(self.findings, *state)
        return health[1]

    def levels(self) -> list[int]:
        """Each output's PWM word: as the simulated chips hold it, or else as it was sent."""
        if self.board:
            return self.board.levels()
        return [int(word) for word in self.display.driver.pwm_words(self.display.shown)]

    def selftest(self) -> "Future[SelfTest]":
        """Raises RefusedError at once if it can tell. The result comes when the test ends."""
        health = self.health()
        if not self._running:
            raise RefusedError("The chain is restarting. Try again.")
        if health.testing:
            raise RefusedError("A self-test is already running on this chain.")
        if health.link == "broken" and (self._error or not self.chain.settings.has_alarm):
            raise RefusedError(health.problem)
        plan = self.display.plan_selftest()
        driver = self.display.driver
        if self._store_now and "short" in driver.settings.spec.detects and not driver.modes_used:
            # Stored before the chips go over to shorts, so that the next start can undo a crash.
            driver.modes_used = True
            self._storing = self._store_now()
        done: Future[SelfTest] = Future()
        done.set_running_or_notify_cancel()

        def begin() -> None:
            self._test = self.display.begin_selftest(plan, self._is_stored), done
            self._test_is_queued = False

        self._test_is_queued = True
        self.call(begin)
        return done

    def cancel_selftest(self, reason: str) -> None:
        self.call(lambda: self.display.cancel_selftest(reason))

    def _is_stored(self) -> bool:
        return self._storing is None or self._storing.done()

    def _wake(self) -> None:
        if not self._signalled:
            self._signalled = True
            self._signals.put(None)

    def _run(self) -> None:
        try:
            while self._running:
                try:
                    self._serve()
                except OSError as error:
                    self._recover(error)
        finally:
            with suppress(OSError):
                if self._error is None:
                    self.display.stop(hold=self.hold_at_stop)
            with suppress(OSError):
                self._run_calls(len(self._calls))
            self.display.watch.abandon_test("The chain stopped during the test.")
            self._report_test()
            self._devices.close()

    def _serve(self) -> None:
        display, clock = self.display, time.monotonic
        self._busy_since, self._taken = clock(), self._frame
        display.start(self._taken, lit=self._lit)
        self._error, self._lit = None, True
        while self._running:
            self._busy_since = None
            self._wait(display.due - clock())
            self._busy_since = now = clock()
            calls = len(self._calls)  # Counted first, so that a call sees the frames before it.
            if self._frame is not self._taken:
                self._taken = self._frame
                display.show(self._taken)
                self.frames += 1
            if now >= display.due:
                display.tick()
            if calls or self._test:
                self._run_calls(calls)
                self._report_test()

    def _wait(self, seconds: float) -> None:
        try:
            self._signals.get(timeout=max(seconds, 0))
        except Empty:
            return
        self._signalled = False

    def _report_test(self) -> None:
        if self._test and self.display.watch.test is not self._test[0]:
            test, done = self._test
            self._test = None
            done.set_result(test)

    def _recover(self, error: OSError) -> None:
        """One failure is tried again in place. After a second the devices are opened anew."""
        again, self._failed_at = time.monotonic() - self._failed_at < RETRY_S, time.monotonic()
        if not (again or self._error):
            return
        self._error = f"The SPI or GPIO device failed: {error.strerror or error}."
        self._busy_since = None
        self.findings.lose_sight()
        with suppress(OSError):
            self._devices.close()
        retry_at = time.monotonic() + RETRY_S
        while self._running:
            self.display.watch.abandon_test(self._error)
            self._report_test()
            self._wait(retry_at - time.monotonic())
            self._run_calls(len(self._calls))
            if time.monotonic() >= retry_at and not self.display.watch.test:
                try:
                    self.display = self._connect(self.display.driver.modes_used)
                    return
                except BridgeError as refusal:
                    self._error, retry_at = str(refusal), time.monotonic() + RETRY_S

    def _connect(self, modes_used: bool) -> Display:
        with ExitStack() as stack:
            if self.board:
                driver = connect_board(self.chain.settings, self.board)
            else:
                driver = connect_devices(self.chain, stack)
            self._devices = stack.pop_all()
        driver.modes_used |= modes_used
        return Display(driver, self.chain.policy, self.findings, time.monotonic, GOVERNOR.give_way)
