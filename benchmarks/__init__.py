"""Measures the installed package. Run `python -m benchmarks --help` in the project's root."""
