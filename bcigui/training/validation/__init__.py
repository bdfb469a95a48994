"""How far a model can be trusted: cross-validation, and the eye and muscle checks."""
