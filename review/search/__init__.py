"""The architectures that a design review compares, and the model of each."""
