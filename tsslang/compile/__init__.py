"""From the text of a model to a Problem."""

from .settings import Settings

__all__ = ["Settings"]
