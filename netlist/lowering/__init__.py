"""Checks and simplifies a design as a reader found it, and makes its netlist."""
