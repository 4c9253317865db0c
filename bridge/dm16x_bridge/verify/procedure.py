"""The order of one chain's checks."""

import time
from collections.abc import Callable, Collection
from contextlib import closing

import numpy as np

from dm16x_bridge.config.model import Chain
from dm16x_bridge.lights.light import Light
from dm16x_bridge.verify import by_eye, commands, wiring
from dm16x_bridge.verify.layout import LayoutSearch
from dm16x_bridge.verify.person import Person
from dm16x_bridge.verify.session import Session
from dm16x_bridge.verify.verdicts import FAILED, Verdicts
from dm16x_bridge.verify.workbench import Connect, Workbench


def verify_chain(
    chain: Chain,
    lights: Collection[Light],
    connect: Connect,
    person: Person,
    sleep: Callable[[float], object] = time.sleep,
) -> Verdicts:
    """The chips are dark afterwards, however it ends. Raises BridgeError and OSError."""
    settings, verdicts = chain.settings, Verdicts(chain.settings)
    used = np.flatnonzero(~chain.unused_outputs(lights)[: settings.spec.outputs]).tolist()
    with closing(Workbench(chain, connect, sleep)) as bench:
        session = Session(bench, person, verdicts, used or range(settings.spec.outputs))
        if settings.readback:
            person.tell("Checking the wires and the data clock.")
            if not wiring.check_wires(session):
                return verdicts
            wiring.check_speed(session)
            if verdicts.result("speed") == FAILED:
                return verdicts
        if "layout" in settings.spec.features:
            _with_layout(session)
        elif "trims_reversed" in settings.spec.features:
            _with_commands(session)
        else:
            by_eye.check_order(session)
            by_eye.check_current(session)
    return verdicts


def _with_commands(session: Session) -> None:
    commands.check_commands(session)
    by_eye.check_order(session)
    commands.check_trim_order(session)
    by_eye.check_current(session)
    if session.bench.settings.readback:
        commands.check_status(session)
        commands.check_heat(session)
        commands.check_power(session)


def _with_layout(session: Session) -> None:
    search, settings = LayoutSearch(session), session.bench.settings
    if settings.readback:
        search.find_echo()
    else:
        search.without_layout()
    by_eye.check_order(session)
    search.find_directions()
    by_eye.check_current(session)
    if settings.readback or settings.has_alarm:
        search.find_open_bits()
    if settings.readback:
        search.find_heat_flag()
    search.conclude()
