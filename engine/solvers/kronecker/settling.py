"""Brings a field above its obstacle without changing its mass."""

from engine.arrays import Floats
from engine.jit import kernel


@kernel
def settle(field: Floats, obstacle: Floats, mass: Floats, count: int, reach: int) -> None:
    """Fill each dip below the obstacle from the nodes within `reach`, the nearest first, as far as they can spare it.

    A projected kink overshoots both ways. A step would lift the dips alone, and so add mass that is not there.
    """
    for distance in range(1, reach + 1):
        for node in range(1, len(field) - 1):
            for index in range(count):
                for donor, share in ((node + distance, 0.5), (node - distance, 1.0)):
                    wanted = share * (obstacle[node, index] - field[node, index]) * mass[node]
                    if wanted > 0 and 0 < donor < len(field) - 1:
                        moved = max(min(wanted, (field[donor, index] - obstacle[donor, index]) * mass[donor]), 0.0)
                        field[node, index] += moved / mass[node]
                        field[donor, index] -= moved / mass[donor]
