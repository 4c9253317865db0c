"""A small patch as a plain loop, for the compiled bridge.

After a pause between frames the processor's caches are cold, and to fetch numpy's code again takes
longer than this loop does for a thousand outputs. Uncompiled, numpy is always quicker.
"""

from typing import Final

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import WORD, Frame

MOST_OUTPUTS: Final = 1024
MOST_SLOTS: Final = 1 << 16


class SmallPatch:
    def __init__(
        self,
        fine: NDArray[np.intp],
        coarse: NDArray[np.intp],
        starts: NDArray[np.intp],
        table: bytes,
    ) -> None:
        """For each output: where its two slots are, and where its words start in the table."""
        self._steps: bytes = np.column_stack([fine, coarse, starts // 256]).astype(WORD).tobytes()
        self._table = table

    def frame(self, slots: bytes) -> Frame:
        steps, table, outputs = self._steps, self._table, len(self._steps) // 6
        frame = bytearray(2 * outputs)
        for output in range(outputs):
            at = 6 * output
            fine = slots[steps[at] * 256 + steps[at + 1]]
            coarse = slots[steps[at + 2] * 256 + steps[at + 3]]
            word = (steps[at + 4] * 256 + steps[at + 5] + coarse) * 256 + fine
            frame[2 * output] = table[2 * word]
            frame[2 * output + 1] = table[2 * word + 1]
        return bytes(frame)
