"""EPANET's toolkit on a project object. The EN* functions are the same methods, on the current model."""

from ._project import Project

__all__ = ["Project"]
