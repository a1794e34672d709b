"""A file for each family of reliability models."""
