"""Reads VHDL: runs GHDL's synthesis, mends its netlist, and hands that to Yosys."""
