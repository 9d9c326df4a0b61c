"""Space-time elements on a line: continuous in space, discontinuous in time, with a mesh of its own on each slab."""
