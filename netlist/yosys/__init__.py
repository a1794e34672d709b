"""Runs Yosys on a user's files, and flattens what it writes."""
