"""Gas storage."""
