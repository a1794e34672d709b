"""Writes a word-level design as Verilog-2005 that keeps its hierarchy and its names."""
