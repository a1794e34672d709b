"""What has nothing to do with circuits: files, option checks, CSV, intervals and notes."""
