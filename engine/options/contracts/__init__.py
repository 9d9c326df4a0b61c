"""Contracts as payoffs and events. They know no model."""
