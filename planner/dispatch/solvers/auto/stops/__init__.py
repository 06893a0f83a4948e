"""Routes as lists of picks and drops, for any rules: seats, beds, fuel, time windows and handovers."""
