"""Systems with any pattern of non-zeros, as triangles give: their factors, obstacles and time steps."""
