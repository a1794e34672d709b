"""Gates as clauses, and the undetected faults that SAT settles."""
