"""An estimator remembers the caller's names in its formula, since a worker cannot see them."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from sklearn.base import BaseEstimator

from pglogit.design import KeptNames, caller_context
from pglogit.design.caller import formulas_in_search
from pglogit.design.formulas.names import RESERVED
from pglogit.families import PARTS

FORMULAS = ("formula", *PARTS)  # the options that hold one


class Remembering(BaseEstimator):
    """Looks for those names when a formula is set, and when the estimator is cloned or fitted."""

    formula: str | None
    _kept_names: Mapping[str, Any] = KeptNames({})

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if name in FORMULAS and isinstance(value, str):
            self._keep_names()

    def __sklearn_clone__(self) -> Self:
        # The original learns too, as joblib makes later clones on a thread of its own.
        self._keep_names(formulas_in_search(), self._kept_names)
        clone = super().__sklearn_clone__()
        clone._keep_names((), self._kept_names)
        return clone

    def _context(self) -> Mapping[str, Any]:
        """The names that the formula may use: the caller's of now, then those remembered."""
        return caller_context(self._kept_names, RESERVED)

    def _keep_names(
        self, other_formulas: Iterable[str] = (), others: Mapping[str, Any] | None = None
    ) -> None:
        columns = getattr(self, "feature_names_in_", ())
        own = [getattr(self, name, None) for name in FORMULAS]
        needed = KeptNames.of([*own, *other_formulas], self._context(), set(columns))
        if needed or others or self._kept_names:
            self._kept_names = KeptNames({**(others or {}), **needed})
