"""Text to a syntax tree, and back."""

from .parser import Parsed, parse, parse_tolerantly

__all__ = ["Parsed", "parse", "parse_tolerantly"]
