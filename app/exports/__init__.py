"""Results as tables for spreadsheets."""
