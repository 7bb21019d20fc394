"""The compiled part of epanetbtx. It is a package of its own so that a source checkout cannot hide it."""
