"""The netlist of GHDL's synthesis: parsed, mended, and written for Yosys."""
