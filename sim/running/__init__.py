"""Cuts a campaign into tasks, and runs them on threads or Dask, with checkpoints."""
