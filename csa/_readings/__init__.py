"""Readings, and the reader of the tables in which people keep them."""
