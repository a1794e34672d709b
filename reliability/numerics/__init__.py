"""The arithmetic and the solvers behind the models."""
