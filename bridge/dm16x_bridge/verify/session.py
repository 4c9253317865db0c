"""All that one chain's checks share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dm16x_bridge.verify.person import DONE, NO, YES, Person, Question, one_of, to_do
from dm16x_bridge.verify.verdicts import Verdicts
from dm16x_bridge.verify.workbench import Workbench

SKIPPED = "The question was skipped."
UNSEEN = "It needs an LED that was seen to light."


@dataclass
class Session:
    bench: Workbench
    person: Person
    verdicts: Verdicts
    leds: Sequence[int]  # The outputs of the first chip that should have an LED.
    seen: list[int] = field(default_factory=list)  # Those that were seen to light.

    def name(self, output: int) -> str:
        return f"{self.bench.settings.spec.output_name(output)} of the first chip"

    def has_done(self, kind: str, text: str, output: int = 0) -> bool:
        return self.person.ask(to_do(kind, text, output)) == DONE

    def which_dims(self, output: int, trials: Sequence[Mapping[str, Any]]) -> int | str:
        """Of settings that each lower one trim, the one that dims an LED. Else why it is open."""
        bench, name = self.bench, self.name(output)
        for turn, changes in enumerate(trials):
            bench.start()
            bench.light([output])
            text = f"The LED on {name} is lit. Note how bright it is, then press Enter."
            if not self.person.ask(Question("note", text, one_of(DONE), DONE, output)):
                return SKIPPED
            bench.start(**changes)
            bench.light([output])
            text = "Is it much dimmer now, or out?"
            answer = self.person.ask(Question("dimmer", text, one_of(YES, NO), YES, output))
            bench.start()
            if answer != NO:
                return turn if answer else SKIPPED
        return "No trim that was tried dimmed the LED."
