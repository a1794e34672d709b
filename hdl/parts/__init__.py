"""Helpers that every component is built with: named gates, numbered ports and size limits."""
