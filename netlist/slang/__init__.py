"""Reads Verilog a second time, through Slang, so that the two readings can be compared."""
