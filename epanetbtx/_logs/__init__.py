"""A control room's log: reading it, leaving out what cannot be true, and what remains, in the model's units."""
