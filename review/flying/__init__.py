"""Flies a recommendation's own Verilog through missions, to check its model."""
