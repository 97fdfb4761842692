"""The design of a fit: all that is needed to turn new rows into the same columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from pglogit.design.formulas.expression import Expression
from pglogit.design.frames.labels import Label
from pglogit.design.frames.row_data import Source
from pglogit.design.terms.assemble import Assembler
from pglogit.design.terms.coding import Layout, higher_order_terms, smooth_shapes
from pglogit.design.terms.factor import Factor
from pglogit.design.terms.groups import Group
from pglogit.design.terms.response import Response
from pglogit.design.terms.smooths import Smooth
from pglogit.priors.outline import Outline, SmoothShape


@dataclass(frozen=True)
class Variable:
    """A column of the user's that the right side of the model reads."""

    name: str
    levels: tuple[Label, ...] | None = None  # None if it is numeric
    in_terms: bool = True  # and not only in an offset, or as a grouping factor
    is_group: bool = False
    # False if the fit saw other values than 0 and 1, which a file without rows could not tell.
    may_be_indicator: bool = field(default=True, compare=False)


@dataclass(frozen=True, eq=False)
class Design:
    """What a fit learnt of its data. It holds no rows.

    The first design of a model holds the others, and its features and variables are those of all.
    """

    formula: str | None
    feature_names: tuple[str, ...] | None
    n_features: int
    response: Response
    sources: Mapping[str, Source]  # how each argument of row data was given
    variables: Mapping[str, Variable]
    layout: Layout
    terms: Mapping[str, tuple[int, ...]]
    has_intercept: bool
    from_array: bool = False  # X was used as it stood, and there are no factors
    factors: tuple[Factor, ...] = ()
    offsets: tuple[Expression, ...] = ()
    groups: tuple[Group, ...] = ()
    name: str = ""  # of a design after the first, such as "zero"
    more: tuple["Design", ...] = ()

    @property
    def designs(self) -> tuple["Design", ...]:
        """This design and the others."""
        return self, *self.more

    @cached_property
    def outline(self) -> Outline:
        shapes = tuple(group.shape(self.factors) for group in self.groups)
        higher = tuple(higher_order_terms(self.layout, self.factors))
        return Outline(
            self.layout.names,
            self.has_intercept,
            self.terms,
            shapes,
            higher,
            tuple(shape for _, shape in self.curves),
            name=self.name,
            more=tuple(other.outline for other in self.more),
        )

    @cached_property
    def curves(self) -> list[tuple[Smooth, SmoothShape]]:
        """Each smooth, once for each level of its factor."""
        return list(smooth_shapes(self.layout, self.factors))

    @property
    def smooths(self) -> list[Smooth]:
        """With the shared ones, which are groups."""
        return [*self.layout.smooths, *(group.smooth for group in self.groups if group.smooth)]

    @property
    def n_unpenalised(self) -> int:
        """The number of columns before those that bend the smooths."""
        return self.curves[0][1].columns.start if self.curves else len(self.layout.names)

    @property
    def group_levels(self) -> tuple[tuple[Label, ...], ...]:
        return tuple(group.labels for group in self.groups)

    @cached_property
    def assemblers(self) -> list[Assembler]:
        """That of the design matrix, then that of each group."""
        layouts = [self.layout, *(group.layout for group in self.groups)]
        return [Assembler(layout, self.factors) for layout in layouts]

    def factors_in_use(self, with_groups: bool) -> list[int]:
        layouts = [self.layout, *(group.layout for group in self.groups if with_groups)]
        return sorted({i for layout in layouts for i in layout.factors})

    def expressions(self, with_offset: bool, with_groups: bool) -> Iterator[Expression]:
        """The expressions of this design's right side."""
        yield from (self.factors[i].expression for i in self.factors_in_use(with_groups))
        yield from self.offsets if with_offset else ()
        yield from (key for group in self.groups if with_groups for key in group.keys)
