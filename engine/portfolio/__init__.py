"""A desk's book: its totals, its value in scenarios, and its change since yesterday. `run.py` shows the whole."""
