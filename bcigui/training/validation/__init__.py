"""How far a model can be trusted: cross-validation, chance level, eye and muscle checks."""
