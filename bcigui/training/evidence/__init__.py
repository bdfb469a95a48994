"""The figures that explain a model."""
