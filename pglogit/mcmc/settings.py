"""How long to sample, and with what."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from joblib import cpu_count

from pglogit.distribution.arguments import Seed, as_bit_generator


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The sampling options of the public API, checked."""

    draws: int = 1000
    warmup: int | None = None  # None lets the warm-up's own findings set its length
    chains: int = 4
    thin: int = 1
    sampler: str = "auto"
    n_jobs: int | None = None
    random_state: Seed = None

    def __post_init__(self) -> None:
        for name, least in (("draws", 1), ("chains", 1), ("thin", 1), ("warmup", 0)):
            value = getattr(self, name)
            if not (name == "warmup" and value is None) and not (_whole(value) and value >= least):
                raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}")
        if self.n_jobs is not None and not (_whole(self.n_jobs) and self.n_jobs != 0):
            raise ValueError(
                "n_jobs must be a number of threads, or None or -1 for all cores; "
                f"got {self.n_jobs!r}"
            )
        if self.sampler not in ("auto", "gibbs"):
            raise ValueError(f"sampler must be 'auto' or 'gibbs'; got {self.sampler!r}")

    @property
    def n_threads(self) -> int:
        """`n_jobs` as a number: as in scikit-learn, -1 is all cores and -2 is all but one."""
        if self.n_jobs is not None and self.n_jobs > 0:
            return int(self.n_jobs)
        return max(int(cpu_count()) + 1 + int(self.n_jobs or -1), 1)

    @property
    def may_go_on(self) -> bool:
        """Whether the length of the run is left to the sampler."""
        return (self.draws, self.warmup, self.thin) == (Settings.draws, None, 1)

    def seed_sequence(self) -> np.random.SeedSequence:
        """A root for the fit's seeds. A generator moves on, and a SeedSequence is left as it is."""
        rng = np.random.Generator(as_bit_generator(self.random_state))
        return np.random.SeedSequence(rng.integers(2**63, size=4))


def _whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
