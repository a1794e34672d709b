"""The pages, plots and drawings of a review."""
