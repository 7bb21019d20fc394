"""An incident on a map."""
