"""What all commands share: their flags, their outputs, and how a run begins and ends."""
