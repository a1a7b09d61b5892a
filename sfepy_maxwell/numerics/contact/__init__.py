"""One-sided contact with rigid bodies and between parts, apart from any stepping in time."""
