"""What is applied to a design's inputs, and the files that it comes from."""
