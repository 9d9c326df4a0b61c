"""Right answers, each with its own uncertainty."""
