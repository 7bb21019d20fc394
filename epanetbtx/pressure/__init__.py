"""Where and when pressure falls short, and how much demand then goes unmet."""

from ._run import Deficits, deficits

__all__ = ["Deficits", "deficits"]
