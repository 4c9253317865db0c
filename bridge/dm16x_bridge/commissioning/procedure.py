"""Runs the checks of one chain in order, and takes the owner back to an earlier question."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from copy import deepcopy
from itertools import takewhile
from typing import NamedTuple

from dm16x_bridge.commissioning import (
    color_checks,
    dm63x_checks,
    dm164_checks,
    eye_checks,
    link_checks,
)
from dm16x_bridge.commissioning.bench import Connect, TestBench
from dm16x_bridge.commissioning.interview import Answer, Interview
from dm16x_bridge.commissioning.questions import GoBackError, Prompter
from dm16x_bridge.commissioning.session import CheckError, Session
from dm16x_bridge.commissioning.survey import SetupRequest, Survey
from dm16x_bridge.commissioning.verdicts import FAILED, UNTESTED, Verdicts
from dm16x_bridge.config.model import Chain
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.hardware.chips.driver import Driver
from dm16x_bridge.output.connection import connect_board, connect_devices, simulated_board

Check = Callable[[Session], None]


class _Visit(NamedTuple):
    """Records one run of a check, with all that is needed to run it again."""

    check: int
    survey_before: Survey
    answers: list[Answer]


class Procedure:
    """Runs the guided set-up of one chain, for the page or the terminal."""

    def __init__(
        self,
        job: SetupRequest,
        prompter: Prompter,
        connect: Connect | None = None,
        sleep: Callable[[float], object] = time.sleep,
    ) -> None:
        """Chooses the checks. `connect` replaces the opening of the chain's real devices."""
        settings = job.chain.settings
        self.survey = Survey(settings, Verdicts(settings))
        is_simulated = job.chain.simulated and connect is None
        self._checks = _checks_of_simulation(job) if is_simulated else _checks_of(job)
        bench = TestBench(job, self.survey, connect or _devices_of(job.chain), sleep)
        self._session = Session(job, self.survey, bench, Interview(prompter))
        self._visits: list[_Visit] = []
        self._next_check = 0
        self._to_replay: Sequence[Answer] = ()

    @property
    def answered(self) -> int:
        """The number of questions answered so far, without those that were taken back."""
        return sum(len(visit.answers) for visit in self._visits)

    def run(self) -> Survey:
        """Runs the checks that are left. The chips are dark afterwards, however it ends."""
        try:
            with closing(self._session.bench):
                while self._next_check < len(self._checks):
                    self._run_next_check()
        except CheckError as failure:
            self._give_up(failure.assumption, str(failure))
        except (BridgeError, OSError) as error:
            self._give_up("link", str(error))
        return self.survey

    def go_back(self) -> None:
        """Forgets the last answer, so that `run` asks for it again."""
        visit = self._visits.pop()
        while self._visits and not visit.answers:
            visit = self._visits.pop()
        vars(self.survey).update(vars(visit.survey_before))
        self._next_check = visit.check
        # Work by hand may have been undone since, so it is asked for again and not replayed.
        earlier = visit.answers[:-1]
        self._to_replay = list(takewhile(lambda answer: not answer.question.is_task, earlier))

    def _run_next_check(self) -> None:
        answers = self._session.interview.begin_check(self._to_replay)
        self._to_replay = ()
        self._visits.append(_Visit(self._next_check, deepcopy(self.survey), answers))
        try:
            self._checks[self._next_check](self._session)
        except GoBackError:
            self.go_back()
        else:
            self._next_check += 1

    def _give_up(self, assumption: str, problem: str) -> None:
        """Drops all corrections, since what was measured before a failure may be its symptom."""
        self.survey.problem = problem
        self.survey.verdicts.withdraw_corrections()
        self.survey.verdicts.note(assumption, FAILED, " ".join(problem.split("\n")))
        self.survey.rewired = {}
        self.survey.new_lights = []


def _checks_of(job: SetupRequest) -> list[Check]:
    """Chooses the checks: readback first, then eyes, and last those that take tools."""
    settings = job.chain.settings
    is_dm63x = "trims_reversed" in settings.spec.features
    is_dm164 = "layout" in settings.spec.features
    reads_dm63x = is_dm63x and settings.readback
    reads_dm164 = is_dm164 and settings.readback
    checks: list[tuple[Check, bool]] = [
        (link_checks.check_link, settings.readback),
        (link_checks.check_speed, settings.readback),
        (dm63x_checks.check_commands, is_dm63x),
        (dm63x_checks.find_leds, reads_dm63x),
        (dm164_checks.find_echo, reads_dm164),
        (dm164_checks.find_leds, reads_dm164),
        (eye_checks.check_order, True),
        (eye_checks.check_rows, settings.matrix is not None),
        (dm63x_checks.check_trim_order, is_dm63x),
        (dm164_checks.check_dot_order, reads_dm164),
        (dm164_checks.check_color_order, reads_dm164),
        (color_checks.check_colors, True),
        (dm164_checks.find_open_bits, reads_dm164),
        (dm164_checks.check_alarm, is_dm164),
        (eye_checks.check_current, True),
        (dm63x_checks.check_open_bit, reads_dm63x),
        (dm63x_checks.check_heat, reads_dm63x),
        (dm63x_checks.check_power, reads_dm63x),
        (dm164_checks.find_heat_flag, reads_dm164),
        (dm164_checks.conclude, is_dm164),
    ]
    return [check for check, applies in checks if applies]


def _checks_of_simulation(job: SetupRequest) -> list[Check]:
    """Chooses the checks for a simulated chain, which is always just as its file says."""
    link = [link_checks.check_link, link_checks.check_speed] if job.chain.settings.readback else []
    return [_note_simulation, *link, color_checks.choose_simulated_lights]


def _note_simulation(session: Session) -> None:
    for assumption in session.verdicts.all:
        session.verdicts.note(assumption, UNTESTED, "The chain is simulated.")


def _devices_of(chain: Chain) -> Connect:
    """Returns the function that connects to the chain's devices, or to one simulated board."""
    if not chain.simulated:
        return connect_devices
    board = simulated_board(chain.settings)

    def connect(wanted: Chain, _: ExitStack) -> Driver:
        return connect_board(wanted.settings, board)

    return connect
