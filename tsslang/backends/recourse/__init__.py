"""The second stage at a given plan, scenario by scenario, on the workers."""

from .pool import Pool
from .solved import Solved, Verdict

__all__ = ["Pool", "Solved", "Verdict"]
