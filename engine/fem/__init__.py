"""Elements, meshes and assembly. Knows no finance."""
