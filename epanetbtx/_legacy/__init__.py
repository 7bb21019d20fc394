"""The BTX* and EN* calls, on the one current model."""
