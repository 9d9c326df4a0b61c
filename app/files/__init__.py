"""Reads the tables that people have: option chains, books of trades and forward curves, as text or workbooks."""
