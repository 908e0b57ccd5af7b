"""What stands between a method's claim and a status: proofs, second opinions and explanations."""

from .inquiry import Inquiry

__all__ = ["Inquiry"]
