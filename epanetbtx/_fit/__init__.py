"""How well a model and a control room's log agree."""
