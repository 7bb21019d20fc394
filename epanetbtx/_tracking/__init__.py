"""Backtracking: a Network, and the Trace and Impact that it gives."""
