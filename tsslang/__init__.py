"""A modelling language and solver for two-stage decisions under uncertainty."""

from importlib import import_module
from typing import TYPE_CHECKING

from .common.diagnostics import SolverError, TssError

if TYPE_CHECKING:
    from .analysis.findings import Analysis
    from .analysis.score import Score
    from .analysis.sweep import Sweep
    from .api.functions import analyze, convert, evaluate, load, solve, sweep
    from .jobs.model import Model
    from .results.result import Result

__all__ = [
    "Analysis",
    "Model",
    "Result",
    "Score",
    "SolverError",
    "Sweep",
    "TssError",
    "analyze",
    "convert",
    "evaluate",
    "load",
    "solve",
    "sweep",
]

_HOMES = {
    "Analysis": ".analysis.findings",
    "Model": ".jobs.model",
    "Result": ".results.result",
    "Score": ".analysis.score",
    "Sweep": ".analysis.sweep",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that commands which need no NumPy start without it."""
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, ".api.functions"), __name__), name)


def __dir__() -> list[str]:
    return __all__
