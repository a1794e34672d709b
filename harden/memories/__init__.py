"""Memories: kept as RAM with voted reads and a scrubber, or turned into flip-flops."""
