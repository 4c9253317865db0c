"""Hands out the outputs of a chain that no light has."""

from collections.abc import Sequence

import numpy as np

from dm16x_bridge.config.model import Chain


class FreeOutputs:
    """Keeps track of which outputs of one chain are still free."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self._is_free = np.ones(chain.settings.outputs, bool)
        self._has_led = ~chain.unused_outputs()

    def __len__(self) -> int:
        return int(self._is_free.sum())

    def claim(self, outputs: Sequence[int]) -> None:
        """Marks outputs as taken. One past the chain's end is left for the file's check."""
        self._is_free[[output for output in outputs if output < len(self._is_free)]] = False

    def claim_if_free(self, outputs: Sequence[int]) -> bool:
        """Takes exactly these outputs, if each is free and has an LED."""
        if not all(0 <= output < len(self._is_free) for output in outputs):
            return False
        wanted = list(outputs)
        if len(set(wanted)) < len(wanted) or not (self._is_free & self._has_led)[wanted].all():
            return False
        self.claim(wanted)
        return True

    def take(self, amount: int, pixel_size: int, start: int) -> list[int]:
        """Takes so many outputs, which have to be free, looking from `start` on and then from 0.

        It prefers one run, then runs of whole pixels. Outputs marked as unused come last.
        """
        usable = np.flatnonzero(self._is_free & self._has_led)
        if len(usable) < amount:
            usable = np.flatnonzero(self._is_free)
        usable = np.roll(usable, -int(np.searchsorted(usable, start)))
        runs = np.split(usable, np.flatnonzero(np.diff(usable) != 1) + 1)
        one_run = next((run for run in runs if len(run) >= amount), None)
        if one_run is None:
            cuts = [np.split(run, [len(run) - len(run) % pixel_size]) for run in runs]
            one_run = np.concatenate([whole for whole, _ in cuts] + [rest for _, rest in cuts])
        outputs: list[int] = one_run[:amount].tolist()
        self.claim(outputs)
        return outputs
