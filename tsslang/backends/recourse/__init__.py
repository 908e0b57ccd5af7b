"""The second stage at a plan: each scenario's cost and a subgradient, or else a feasibility cut."""

from .oracle import RecourseOracle
from .requests import Request, Results, Verdict

__all__ = ["RecourseOracle", "Request", "Results", "Verdict"]
