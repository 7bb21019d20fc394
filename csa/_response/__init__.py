"""What to do about an incident: whom to warn, and which valves to close."""
