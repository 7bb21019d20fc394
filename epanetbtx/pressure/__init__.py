"""Where and when pressure falls short, and how much demand then goes unmet."""

from ._result import Deficits
from ._run import deficits

__all__ = ["Deficits", "deficits"]
