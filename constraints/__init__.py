"""Board pin files and vendor constraint templates, as package data."""
