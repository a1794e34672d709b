"""Where faults can sit, and how they are drawn and remembered."""
