"""A finished fit: everything that predictions, checks and files are made from."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Design, Rows
from pglogit.distribution.arguments import Seed, as_bit_generator
from pglogit.families import Family
from pglogit.mcmc.draws import Parameters
from pglogit.priors import Priors

_MOST_CELLS_COPIED = 1 << 21
_WITNESS_ROWS = 256


@dataclass(frozen=True)
class Record:
    """What happened during a fit. Saved fits hold these fields by name."""

    rows_used: int
    rows_missing: int
    rows_empty: int
    warmup: int
    problems: tuple[str, ...]


@dataclass(frozen=True)
class Fit:
    """A model and its posterior draws."""

    design: Design
    family: Family
    priors: Priors
    parameters: Parameters
    record: Record
    rows: Rows | None  # None where the training rows were not kept
    witness: Floats | None = None  # shows whether rows that are not our own have changed

    def thinning(self, n_draws: float) -> int:
        """The step along each chain that leaves about so many draws in all."""
        chains, draws = self.parameters.beta.shape[:2]
        return max(1, int(chains * draws // n_draws))

    def training_rows(self, way_out: str = "") -> Rows:
        """The rows that were fitted, or an error that says why there are none."""
        if self.rows is None:
            raise ValueError(
                "This needs the training rows, which a fit does not hold if it was made on a Dask "
                f"frame or saved with include_data=False. {way_out}".strip()
            )
        if self.witness is not None and not np.allclose(
            _witness(self.rows), self.witness, 1e-12, 0
        ):
            raise ValueError(
                "The training data was changed in place after the fit, which keeps no copy of data "
                f"so large. {way_out or 'Restore it, or fit again.'}"
            )
        return self.rows

    def generator(self, *purpose: str, random_state: Seed = None) -> np.random.Generator:
        """The caller's generator, or else one keyed by this fit's draws and the purpose.

        So a fit repeats itself, after saving too, whatever seed it was made with.
        """
        if random_state is not None:
            return np.random.Generator(as_bit_generator(random_state))
        key = self.parameters.beta[0, 0].astype("<f8").tobytes() + "\0".join(purpose).encode()
        return np.random.default_rng(int.from_bytes(hashlib.sha256(key).digest()))


def retained(rows: Rows) -> tuple[Rows, Floats | None]:
    """A fit's `rows` and `witness`: a copy of small data, and a view of large data."""
    if rows.n_used * (rows.design.n_features + 1) <= _MOST_CELLS_COPIED:
        return rows.copy(), None
    return rows, _witness(rows)


def _witness(rows: Rows) -> Floats:
    """The sizes of the values in evenly spaced rows, summed over each row."""
    sizes = []
    for chunk in rows.take(np.linspace(0, rows.n_used - 1, _WITNESS_ROWS).astype(int)).chunks():
        vectors: list[Any] = [chunk.response, chunk.trials, chunk.weight]
        for each in chunk.designs:
            vectors += [each.offset, abs(each.matrix).sum(axis=1), *(g.codes for g in each.groups)]
        sizes.append(sum(np.abs(vector) for vector in vectors if vector is not None))
    return np.concatenate(sizes)
