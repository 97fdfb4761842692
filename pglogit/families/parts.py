"""The terms in which a family describes itself to the rest of the package."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from pglogit.families.links import Link

if TYPE_CHECKING:
    from pglogit.families.family import Family


class Part(NamedTuple):
    """What one formula of a model stands for. Each part has a design of its own."""

    name: str  # as in beta_<name> and <name>_prior=; empty for the first part
    option: str  # the estimator's, which holds the formula
    link: Link
    extend: Callable[[Any], "Family"] | None = None  # turns a family into one with this part too
    targets: tuple[str, ...] = ()  # the values of part= that it brings, its own name among them
    when_separated: str = "some outcomes are predicted perfectly, or only one occurs"


class Target(NamedTuple):
    """What a prediction with part= is of."""

    family: "Family"
    designs: tuple[int, ...]  # those that give this family's predictors
    quantity: str  # in words, with {} for the response's name
    held: tuple[float, ...] = ()  # the values of its further predictors


class Wording(NamedTuple):
    """How printouts and plots speak of a model."""

    title: str  # as within a sentence
    quantity: str  # what a prediction is
    detail: str = ""  # follows the quantity in the printout
    comparison: str = ""  # follows the scale of the coefficients


class Outcome(Protocol):
    """What a family may read of the response, to word itself."""

    @property
    def name(self) -> str: ...

    @property
    def observed_name(self) -> str: ...

    @property
    def has_trials(self) -> bool: ...

    @property
    def coded_labels(self) -> list[Any]: ...
