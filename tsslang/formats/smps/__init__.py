"""SMPS: a core, a time and a stoch file that describe a two-stage problem."""

from .locate import is_smps
from .read import read_smps

__all__ = ["is_smps", "read_smps"]
