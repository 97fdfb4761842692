"""The prediction methods that the estimators share."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design import RowData, Rows, replay, warn
from pglogit.design.frames.table import listed
from pglogit.distribution.arguments import Seed
from pglogit.models.docstrings import with_shared_arguments
from pglogit.models.fitting import Column, Fitting
from pglogit.results.predictions.by_row import (
    Kind,
    interval,
    is_by_category,
    posterior_mean,
    predicted_draws,
)
from pglogit.results.predictions.dask_frames import is_lazy, map_lazily
from pglogit.results.predictions.predictor import Predictor, response_of, target_of


class Predicting(Fitting):
    """Predictions average over the posterior, and give one result for each row of the input."""

    @with_shared_arguments
    def predict_interval(
        self,
        X: Any,
        *,
        kind: Kind = "mean",
        part: str | None = None,
        prob: float = 0.95,
        trials: Column = None,
        offset: Column = None,
        include_groups: bool = True,
        thin: int = 1,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Give a central posterior interval for each row.

        Parameters
        ----------
        {new_rows}
        {kind}
        {part}
        {prob}
        {trials}
        {thin}
        {random_state}

        Returns
        -------
        DataFrame
            Columns "lower" and "upper"; for categories' probabilities, each has a column for each
            category. The bounds of an ordinal response are labels.
        """
        given = RowData(trials=trials, offset=offset)
        response = response_of(self._fitted, part)
        columns = pd.Index(["lower", "upper"])
        if is_by_category(response, kind):
            columns = pd.MultiIndex.from_product([columns, response.classes])

        def compute(model: Self, data: Any) -> pd.DataFrame:
            rows = model._replay(
                data, given, part, trials=kind == "response", groups=include_groups
            )
            bounds = interval(
                Predictor(model._fit, thin, part=part), rows, kind, prob, random_state
            )
            return pd.DataFrame(rows.scatter(bounds).reshape(-1, len(columns)), rows.index, columns)

        def empty() -> pd.DataFrame:
            are_labels = kind == "response" and response.has_categories
            return pd.DataFrame(columns=columns, dtype=self._label_dtype() if are_labels else float)

        return self._per_row(compute, X, given, empty)

    @with_shared_arguments
    def predict_draws(
        self,
        X: Any,
        *,
        kind: Kind = "mean",
        part: str | None = None,
        trials: Column = None,
        offset: Column = None,
        include_groups: bool = True,
        thin: int = 1,
        random_state: Seed = None,
    ) -> Floats:
        """Give every draw of each row's prediction.

        Parameters
        ----------
        {new_rows}
        {kind}
        {part}
        {trials}
        {thin}
        {random_state}

        Returns
        -------
        ndarray of shape (draw, row)
            The chains follow one another. With categories, the mean has a last axis of them, as has
            a multinomial's link, and the response is a place in `classes_`.
        """
        given = RowData(trials=trials, offset=offset)
        rows = self._replay(X, given, part, trials=kind == "response", groups=include_groups)
        return predicted_draws(Predictor(self._fit, thin, part=part), rows, kind, random_state)

    def _replay(self, data: Any, given: RowData, part: str | None = None, **needed: bool) -> Rows:
        design, offset = self._fitted.design, 0 in target_of(self._fit, part).designs
        if is_lazy(data):
            raise TypeError(
                "Only predict, predict_proba and predict_interval take a Dask frame; "
                "pass a part that fits in memory, such as frame.sample(frac=0.01).compute()"
            )
        return replay(design, data, given, offset=offset, owner=type(self).__name__, **needed)

    def _replay_some(
        self, data: Any, given: RowData, part: str | None = None, **needed: bool
    ) -> Rows:
        """Rows to average over, where nothing would show that some were left out."""
        rows = self._replay(data, given, part, **needed)
        if not rows.n_used:
            raise ValueError("X has no complete row to average over")
        if rows.n_missing:
            counts = f"{rows.n_missing:,} of {rows.n_input:,} rows"
            warn(f"Left out {counts} that lack a value of {listed(rows.missing)}.")
        return rows

    def _mean(self, rows: Rows, thin: int = 1, part: str | None = None) -> Floats:
        return posterior_mean(Predictor(self._fit, thin, part=part), rows)

    def _label_dtype(self) -> type:
        """For a Dask frame, any partition of which may have missing rows."""
        return float if self.classes_.dtype.kind in "iuf" else object

    def _predict_count(
        self, X: Any, given: RowData, include_groups: bool, thin: int, part: str | None = None
    ) -> Any:
        def expected(rows: Rows, mean: Floats) -> Floats:
            return mean if rows.trials is None or part else mean * rows.trials

        empty = partial(pd.Series, dtype=float)
        return self._predict_with(
            expected, X, given, thin, empty, part, trials=not part, groups=include_groups
        )

    def _predict_with(
        self,
        finish: Callable[[Rows, Floats], np.ndarray],
        data: Any,
        given: RowData,
        thin: int,
        empty: Callable[[], Any],
        part: str | None = None,
        **needed: bool,
    ) -> Any:
        """Make a prediction out of the posterior mean of each used row."""

        def compute(model: Self, piece: Any) -> np.ndarray:
            rows = model._replay(piece, given, part, **needed)
            return rows.scatter(finish(rows, model._mean(rows, thin, part)))

        return self._per_row(compute, data, given, empty)

    def _per_row(
        self,
        compute: Callable[[Self, Any], Any],
        data: Any,
        given: RowData,
        empty: Callable[[], Any],
    ) -> Any:
        """Compute now, or for a Dask frame later, with a result like `empty()`."""
        if not is_lazy(data):
            return compute(self, data)
        light = copy(self)  # workers need neither the training rows nor a second copy of the draws
        light._adopt(replace(self._fitted, rows=None), {})
        return map_lazily(lambda piece: compute(light, piece), data, given, empty())
