"""Finds a design's redundancy, and checks that synthesis kept it."""
