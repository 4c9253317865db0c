"""Holds the guided set-up that is under way, so that any tab can show it and go on with it.

The procedure runs on a thread of its own, and waits there for each answer.
"""

import asyncio
import logging
import secrets
import threading
from queue import SimpleQueue

from dm16x_bridge.commissioning.draft import Draft
from dm16x_bridge.commissioning.procedure import Procedure
from dm16x_bridge.commissioning.questions import GoBackError, Question
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.text import quoted

_LOG = logging.getLogger(__name__)
_POLL_S = 0.02
_STOP_TIMEOUT_S = 30.0
_STALE = "That step is over, perhaps in another tab. This is where set-up stands now."


class _CancelledError(Exception):
    """Ends the procedure's thread."""


class Guide:
    """Puts the procedure's questions to the page. `tell` and `ask` run on its thread."""

    def __init__(self, draft: Draft, choices: dict[str, object]) -> None:
        self.draft = draft
        self.choices = choices  # As the page sent them, so that Back can show its form again.
        self.procedure = Procedure(draft.job, self)
        self.step = ""  # Names the step that is showing, so that a late answer is refused.
        self.question: Question | None = None
        self.activity = "Starting."
        self._replies: SimpleQueue[str | Exception | None] = SimpleQueue()
        self._is_cancelled = False
        self._thread = threading.Thread()

    @property
    def is_working(self) -> bool:
        return self._thread.is_alive() and self.question is None

    def start(self) -> None:
        self._thread = threading.Thread(target=self._run, name="set-up", daemon=True)
        self._thread.start()

    def check_step(self, step: str) -> None:
        """Raises RefusedError unless this is the step that is waiting for the owner."""
        if step != self.step or self.is_working:
            raise RefusedError(_STALE)

    def answer(self, text: str | None) -> None:
        """Answers the open question, or skips it with None."""
        if self.question is None:
            raise RefusedError("Set-up is not asking anything now.")
        value = None if text is None else self.question.read(text)
        if text is not None and value is None:
            raise RefusedError(f"{quoted(text)} is no answer to that.")
        self._reply(value)

    def go_back(self) -> None:
        if not self.procedure.answered:
            raise RefusedError("There is no earlier question.")
        if self.question:
            self._reply(GoBackError())
        else:
            self.procedure.go_back()
            self.start()

    async def until_idle(self, seconds: float) -> None:
        """Waits for the next question or for the end, but no longer than this."""
        deadline = asyncio.get_running_loop().time() + seconds
        while self.is_working and asyncio.get_running_loop().time() < deadline:
            await asyncio.sleep(_POLL_S)

    async def cancel(self) -> None:
        """Ends the procedure, which leaves the chips dark."""
        self._is_cancelled = True
        self._reply(_CancelledError())
        if self._thread.is_alive():
            await asyncio.to_thread(self._thread.join, _STOP_TIMEOUT_S)

    def tell(self, text: str) -> None:
        if self._is_cancelled:
            raise _CancelledError
        self.activity = text

    def ask(self, question: Question) -> str | None:
        self.tell("One moment.")
        self.step = secrets.token_hex(4)
        self.question = question
        reply = self._replies.get()
        if isinstance(reply, Exception):
            raise reply
        return reply

    def _reply(self, reply: str | Exception | None) -> None:
        self.question = None
        self._replies.put(reply)

    def _run(self) -> None:
        try:
            self.procedure.run()
        except _CancelledError:
            pass
        except Exception:
            _LOG.exception("Set-up failed. This is a bug; please report it")
            self.procedure.survey.problem = "Set-up met a bug. The bridge's log has the details."
        self.question = None
        self.step = secrets.token_hex(4)
