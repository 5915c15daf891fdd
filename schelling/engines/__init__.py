"""The engines make one step's trials. Placement, utility and policy are shared code.

`plain.py` is the one to read.
"""

from typing import Protocol

import numpy as np

from schelling.preferences import NAMED_SHAPES

TIE = 1e-10  # a gain closer to zero than this is a tie, which a coin decides
QUADRATIC, TENT, STEP = map(NAMED_SHAPES.index, ("quadratic", "tent", "step"))

# Raise an engine's number whenever a change gives any seed another result.
STREAMS = {"numba": 1, "numpy": 1}


class Engine(Protocol):
    def step(self, counts: np.ndarray, alpha: np.ndarray, time: int) -> None:
        """Draw the movers and make the trials, which change `counts` in place.

        Both arrays are by (seed, lane, pair). A lane is one of the models that share each seed's
        draws, and a pair is a block and a group.
        """
