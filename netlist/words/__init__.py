"""A design before it is cut into gates: words, operators, registers, memories and instances."""
