"""What the service needs beyond the public names. It imports nothing else that is private."""

from .._engines.choice import METHODS
from .._measures import MEASURES
from .._options import MAX_CONTROLS
from .._solve import MAX_TIMES
from .._types import Accuracy
from .calls import SOLVER_VERSION, Call
from .questions import Chunk, Question
from .units import rescaled

LIMITS = {"controls": MAX_CONTROLS, "times": MAX_TIMES}
__all__ = [
    "LIMITS",
    "MEASURES",
    "METHODS",
    "SOLVER_VERSION",
    "Accuracy",
    "Call",
    "Chunk",
    "Question",
    "rescaled",
]
