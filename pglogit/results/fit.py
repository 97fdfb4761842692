"""A finished fit: everything that predictions, checks and files are made from."""

import hashlib
from dataclasses import dataclass

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Design, Rows
from pglogit.distribution.arguments import Seed, as_bit_generator
from pglogit.families import Family
from pglogit.mcmc.draws import Parameters
from pglogit.priors import Priors
from pglogit.results.fingerprint import fingerprint, is_small, require_unchanged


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
    fingerprint: Floats | None = None  # of the rows as they were fitted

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
        if self.fingerprint is not None:
            require_unchanged(self.rows, self.fingerprint)
        return self.rows

    def generator(self, *purpose: str, random_state: Seed = None) -> np.random.Generator:
        """The caller's generator, or else one keyed by this fit's draws and the purpose.

        So a fit repeats itself, after saving too, whatever seed it was made with.
        """
        if random_state is not None:
            return np.random.Generator(as_bit_generator(random_state))
        key = self.parameters.beta[0, 0].astype("<f8").tobytes() + "\0".join(purpose).encode()
        return np.random.default_rng(int.from_bytes(hashlib.sha256(key).digest()))


def retained(rows: Rows) -> tuple[Rows, Floats]:
    """A fit's `rows` and `fingerprint`: a copy of small data, and a view of large data."""
    return rows.copy() if is_small(rows) else rows, fingerprint(rows)
