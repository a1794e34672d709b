"""Looks into Verilog text, and rewrites what Yosys would misread or drop, without parsing it."""
