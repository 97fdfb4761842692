"""What a family supplies: compiled functions of a block of rows, NumPy ones of draws, and words.

To the sampler a row is its `size` (weight times trials) and its `responses`: first the counts
(weight times response), then any labels. Rows with the same columns and labels are merged, by
adding their sizes and counts.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.lanes import aligned_zeros
from pglogit.compiled.routines import caller, routine, slot_of
from pglogit.compiled.signatures import Matrix, Vector, Words
from pglogit.compiled.structs import Struct
from pglogit.distribution.default.block import BLOCK, fill_block, new_scratch
from pglogit.distribution.streams.stream import STREAM_SIZE
from pglogit.families.links import LOGIT, Link, ProbabilityLink, link_named
from pglogit.families.parts import Outcome, Part, Target, Wording

ResponseKind = Literal["binomial", "count", "category", "ordinal"]

PADDED = BLOCK + 8  # columns a power of two apart would compete for the same cache sets
_N_SCRATCH = 12


class Routines(NamedTuple):
    """A family's compiled functions, each of which takes a `Block`."""

    log_likelihood: Callable[..., float]  # but for the terms that are free of η
    score: Callable[..., None]  # its derivatives: in η as `residual`, and in `auxiliary_score`
    # After `score`, with k, j and a vector: adds each row's information on ηₖ and ηⱼ.
    curvature: Callable[..., None]
    # With k: draws ω as `weight`, and puts κ - ωψ in residual[k].
    augment: Callable[..., None] | None = None
    # Of a count law, with a vector and a matrix: log P(0), and minus its slope in each predictor.
    zero_chance: Callable[..., None] | None = None
    # With k, j and a vector, after that: Fisher's information in one count, unless it is the slope.
    information: Callable[..., None] | None = None
    tails: Callable[..., None] | None = None  # its link's, for `call_tails`


class Slots(Struct):
    """`Routines`, as compiled code calls them."""

    log_likelihood: int
    score: int
    curvature: int
    augment: int
    zero_chance: int
    information: int
    tails: int


class Block(Struct):
    """A block of rows as a family sees it."""

    routines: Slots
    count_law: Slots  # of a family that is built on another
    constants: Vector  # the family's
    responses: Matrix  # (count or label, row)
    sizes: Vector
    eta: Matrix  # (predictor, row)
    auxiliary: Vector  # the family's parameters that are estimated, on an unbounded scale
    residual: Matrix  # (predictor, row)
    auxiliary_score: Vector
    weight: Vector
    shape: Vector  # of ω
    tilt: Vector  # of ω: ψ
    scratch: Matrix  # (column, row)
    stream: Words
    sampler_scratch: Vector


call_log_likelihood = caller(float, Block)
call_score = caller(None, Block)
call_curvature = caller(None, Block, int, int, Vector)
call_augment = caller(None, Block, int)
call_zero_chance = caller(None, Block, Vector, Matrix)
call_response_terms = caller(float, Vector, Vector, Vector, Vector)


@routine
def draw_omega(block: Block, omega: Vector, kappa: Vector) -> None:
    """Draw ω ~ PG(shape, tilt), and turn κ into κ - ωψ."""
    n, tilt = block.sizes.size, block.tilt
    fill_block(block.stream, block.sampler_scratch, block.shape[:n], tilt[:n], omega[:n])
    for i in range(n):
        kappa[i] -= omega[i] * tilt[i]


@routine
def no_response_terms(responses: Vector, weights: Vector, auxiliary: Vector, out: Vector) -> float:
    """Those of a family whose rows give the whole log-likelihood."""
    return 0.0


class Family(ABC):
    """A likelihood of one or more linear predictors, and perhaps of auxiliary parameters.

    The NumPy methods take `eta` as (draw, row, predictor), with the first design's predictors
    first. `auxiliary` is (draw,) or (draw, parameter), or None if nothing is estimated.
    """

    name: str  # by which a saved fit knows it
    response_kind: ResponseKind
    option_names: tuple[str, ...] = ()  # the estimator's options that it takes, and holds by name
    link: Link = LOGIT
    is_bounded = True  # whether its mean is; if not, it needs `mean_over_normals`
    # If no parameter sets its variance: the law's name, and what to do with more spread than that.
    if_overdispersed: tuple[str, str] | None = None

    routines: Routines
    count_law: "Family | None" = None
    n_categories = 0  # if the response is the code of one
    n_predictors = 1  # of the first design; any other design has one
    is_separable = False  # whether the log-likelihood is a sum with a term for each predictor
    constants: tuple[float, ...] = ()
    auxiliary_name: str | None = None  # under which users meet the auxiliary parameters
    auxiliary_start: tuple[float, ...] = ()  # a plausible value of each
    # Of (distinct responses, their total weights, auxiliary, gradient to add to if not empty):
    # the terms of the log-likelihood that involve the auxiliary parameters but not η.
    response_terms: Any = staticmethod(no_response_terms)
    has_cutpoints = False  # which then take the intercept's place in the draws
    reference = 0  # the cutpoint that the sampler holds at 0

    @classmethod
    def for_labels(cls, n_labels: int, **options: Any) -> Self:
        """The family for a response with so many labels, of which counts have none."""
        return cls(**options)

    @property
    def options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.option_names}

    @property
    def parts(self) -> tuple[Part, ...]:
        """One for each design."""
        return (Part("", "formula", self.link),)

    @property
    def targets(self) -> dict[str, Target]:
        """What can be predicted beside the response, by the value of part=."""
        return {}

    @abstractmethod
    def wording(self, response: Outcome) -> Wording:
        """How to speak of this model of that response."""

    def remarks(self, auxiliary: Floats) -> list[str]:
        """What a reader of the printout must know of these draws."""
        return []

    @property
    def is_conjugate(self) -> bool:
        """Whether Pólya-Gamma variables make the likelihood Gaussian in each predictor."""
        return self.routines.augment is not None

    def new_block(self, n_predictors: int) -> Block:
        """Working space for one thread."""
        weight, shape, tilt = aligned_zeros(3, PADDED)
        return Block(
            routines=self._slots(),
            count_law=self.count_law and self.count_law._slots(),
            constants=np.array(self.constants, float),
            eta=aligned_zeros(n_predictors, PADDED),
            residual=aligned_zeros(n_predictors, PADDED),
            weight=weight,
            shape=shape,
            tilt=tilt,
            scratch=aligned_zeros(_N_SCRATCH, max(PADDED, len(self.auxiliary_start) + 3)),
            stream=np.zeros(STREAM_SIZE, np.uint64),
            sampler_scratch=new_scratch(),
        )

    def _slots(self) -> Slots:
        named = self.routines._asdict()
        return Slots(**{name: slot_of(each) for name, each in named.items() if each})

    def counts(self, response: Floats) -> Floats:
        """What adds up over merged rows, as (count, row)."""
        return response[None]

    def labels(self, response: Floats, trials: Floats | None) -> Floats:
        """What merged rows must share, as (label, row)."""
        return np.zeros((0, response.size))

    def adapted(self, responses: Floats, weights: Floats) -> Self:
        """This family, made ready for data with these distinct responses."""
        return self

    def typical_intercept(self, count: float, mean_offset: float, log_exposure: float) -> float:
        """The centre of the intercept's default prior. Exposure is the sum of size·exp(offset)."""
        return 0.0 - mean_offset

    def first_intercept(self, typical: float) -> float:
        """Where the search for the mode starts."""
        return typical

    def named_auxiliary(self, auxiliary: Floats, intercept: Floats) -> Floats:
        """Draws of the auxiliary parameters as users meet them."""
        return np.exp(auxiliary[..., 0])

    def grades(self, response: Floats, design: int) -> Floats | None:
        """Ranks of rows, such that a direction of the design that sorts them separates them.

        They are needed where Newton's method on the design's coefficients can miss that.
        """
        return None

    def moments(
        self, response: Floats, eta: Floats, trials: Floats | None
    ) -> tuple[Floats, Floats]:
        """For `if_overdispersed`: each row's mean and variance. One not judged has y and 0."""
        raise NotImplementedError

    def mean_over_normals(self, eta: Floats, variance: Floats, auxiliary: Floats | None) -> Floats:
        """The `mean`, if independent normals of this variance are added to the predictors."""
        raise NotImplementedError

    @abstractmethod
    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        """The expected response of one trial: (draw, row), or (draw, row, category)."""

    @abstractmethod
    def log_density(
        self, response: Floats, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> Floats:
        """The normalised log probability of each row's response, as (draw, row)."""

    @abstractmethod
    def draw(
        self, rng: np.random.Generator, eta: Floats, trials: Floats | None, auxiliary: Floats | None
    ) -> np.ndarray:
        """Responses, as (draw, row)."""


class LinkedFamily(Family):
    """One that takes link=. Its `routines` are those of the logit, which has a Pólya-Gamma form."""

    option_names = ("link",)
    link: ProbabilityLink
    under_any_link: Routines

    def __init__(self, link: str = "logit") -> None:
        self.link = link_named(link)
        if self.link != LOGIT or len(self.parts) > 1:
            self.routines = self.under_any_link._replace(tails=self.link.tails)

    @property
    def options(self) -> dict[str, Any]:
        return {"link": self.link.name}
