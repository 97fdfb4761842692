"""Products with the cross block C that visit only the entries in its pattern."""

from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector
from pglogit.mcmc.gaussian.system import Gaussian, Root


@routine
def subtract_sparse_gram(gaussian: Gaussian, root: Root) -> None:
    """head -= C·(RRᵀ)⁻¹·Cᵀ, a level at a time."""
    starts, cross, solved = gaussian.pattern.starts, gaussian.precision.cross, gaussian.tile
    roots, head, levels = root.leaves, root.head, root.leaves.shape[2]
    for level in range(levels):
        places = gaussian.pattern.places[starts[level] : starts[level + 1]]
        for t in range(roots.shape[0]):
            for a in range(places.size):
                value = cross[places[a], t * levels + level]
                for s in range(t):
                    value -= roots[t, s, level] * solved[a, s]
                solved[a, t] = value = value * roots[t, t, level]
                out = head[places[a]]
                for c in range(a + 1):
                    out[places[c]] -= value * solved[c, t]


@routine
def add_sparse_product(gaussian: Gaussian, to_head: bool, head: Vector, leaves: Vector) -> None:
    """head += C·leaves, or leaves += Cᵀ·head."""
    starts, cross = gaussian.pattern.starts, gaussian.precision.cross
    levels = starts.size - 1
    for first in range(0, leaves.size, levels):
        for level in range(levels):
            places = gaussian.pattern.places[starts[level] : starts[level + 1]]
            leaf, value = first + level, leaves[first + level]
            for a in range(places.size):
                if to_head:
                    head[places[a]] += cross[places[a], leaf] * value
                else:
                    value += cross[places[a], leaf] * head[places[a]]
            leaves[leaf] = value
