"""How a model changes from trial to trial."""
