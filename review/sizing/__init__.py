"""Measures the logic that a review adds: its area, its faults and its alarms."""
