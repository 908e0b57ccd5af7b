"""Write an SMPS instance as a `.tss` model that a person can read and edit."""

from .model import tss_files

__all__ = ["tss_files"]
