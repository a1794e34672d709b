"""Reads the hardened file back, proves it equivalent, and measures what it gains."""
