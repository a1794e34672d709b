"""Upsets in an FPGA's configuration memory: after mapping, and on an iCE40's bitstream."""
