"""Matrices whose rows each hold one run of columns, plus a remote part that is iterated on."""
