"""The jump integral on a mesh, which the Lévy models and Bates's share."""
