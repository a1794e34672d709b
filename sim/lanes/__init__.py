"""Simulation of many faulty copies of a design at once: one bit of each word is one copy."""
