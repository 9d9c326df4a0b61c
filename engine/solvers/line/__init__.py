"""Banded systems on a line."""
