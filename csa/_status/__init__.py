"""Contamination status that follows live readings."""
