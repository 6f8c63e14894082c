"""How strongly each guided mode is launched."""

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.guided import launched_waves
from ...solving.solution import Solution, waves_of
from .samples import Samples, mode_rows

# A multipole below this share of a row's largest is absent, by symmetry.
ABSENT = 1e-7


class Guided(Samples):
    """The place of each amplitude is its array, and its number among that array's modes.

    It is that of the monopoles; or for a mode that has none, such as an odd one, of the lowest
    multipole that it has.
    """

    key = word = "guided"

    def sample(self, solution: Solution) -> tuple[ArrayLike, ...]:
        found: dict[int, list[tuple[complex, ...]]] = {}
        for wave in launched_waves(waves_of(solution)):
            shapes = wave.stack.in_plane(wave.mode.wave.amplitudes)
            m = np.arange(-wave.stack.order, wave.stack.order + 1)
            for j, shape in zip(wave.members, shapes[:, np.argsort(abs(m - 0.25))], strict=True):
                lowest = shape[(np.abs(shape) > ABSENT * np.abs(shape).max()).argmax()]
                own = found.setdefault(j, [])
                measured = wave.amplitude * lowest, wave.error * np.abs(shapes).max()
                own.append((complex(j, len(own)), *measured, *mode_rows(wave.stack, wave.mode)))
        return tuple(np.reshape([row for j in sorted(found) for row in found[j]], (-1, 6)).T)
