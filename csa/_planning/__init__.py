"""Before an incident: what some sensors can see, and the readings of a drill."""
