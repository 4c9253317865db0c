"""Lets something other than a chain, such as the recorder, follow the levels of some universes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from dm16x_bridge.inputs.merge.frame_assembler import CallbackSink, FrameAssembler
from dm16x_bridge.inputs.merge.universe import Universe
from dm16x_bridge.protocols.fields import UniverseLevels

# It gets the universes' numbers, their levels and the time.
Listener = Callable[[Sequence[int], UniverseLevels, float], None]


class UniverseTap:
    """Gives a listener whole frames, gathered just as a chain's are."""

    def __init__(self, numbers: Sequence[int], listener: Listener) -> None:
        self._numbers = numbers
        self._listener = listener
        self._assembler: FrameAssembler | None = None

    def connect(self, universes: Mapping[int, Universe], now: float) -> FrameAssembler:
        """Returns an assembler for its universes in a patch. The listener gets their levels now."""
        numbers = [number for number in self._numbers if number in universes]
        assembler = FrameAssembler([universes[number] for number in numbers], self._assembler)
        assembler.sink = CallbackSink(partial(self._listener, numbers))
        assembler.sink.deliver(assembler.delivered, now)
        self._assembler = assembler
        return assembler
