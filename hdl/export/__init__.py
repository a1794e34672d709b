"""Turns an Amaranth component into plain data, and that into protected Verilog."""
