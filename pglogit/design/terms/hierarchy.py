"""Which columns change by a mix of others when a covariate is shifted, as x² does by x."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import prod

from pglogit.design.terms.coding import Layout
from pglogit.design.terms.factor import Factor
from pglogit.priors.structure import HigherOrder


def higher_order_terms(layout: Layout, factors: Sequence[Factor]) -> Iterator[HigherOrder]:
    """Pair each numeric term with those in fewer of its variables, or in the same but earlier."""
    if not factors:
        return
    ends = list(accumulate((prod(c.width for c in p) for p in layout.products), initial=0))
    reads = [
        {name for coding in product for name in factors[coding.factor].expression.columns}
        for product in layout.products
    ]
    readers = defaultdict(list)
    for i, names in enumerate(reads):
        for name in names:
            readers[name].append(i)
    for i, product in enumerate(layout.products):
        related = sorted({j for name in reads[i] for j in readers[name]})
        lower = [j for j in related if reads[j] < reads[i] or (reads[j] == reads[i] and j < i)]
        if lower and any(factors[coding.factor].levels is None for coding in product):
            columns = tuple(column for j in lower for column in range(ends[j], ends[j + 1]))
            yield HigherOrder(tuple(range(ends[i], ends[i + 1])), columns)
