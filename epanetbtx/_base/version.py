"""The installed version. Looking it up is slow, so import this where it is needed."""

from importlib import metadata

__version__ = metadata.version("epanetbtx")
