"""What SAT settles: undetected faults, and equivalence."""
