"""Refits the numbers that shape the meshes and scale the error estimates."""
