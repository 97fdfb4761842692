"""The methods that describe, plot and save a fit."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from pglogit.design import RowData, Rows, warn
from pglogit.models.checking import Checking
from pglogit.models.docstrings import with_shared_arguments
from pglogit.models.fitting import Column
from pglogit.results import printout
from pglogit.results.effects.averages import averages_table
from pglogit.results.effects.comparisons import Comparison, Wanted, effects_table
from pglogit.results.effects.strata import stratify
from pglogit.results.plots.coefficients import coefficient_plot
from pglogit.results.plots.effects import effect_plot
from pglogit.results.plots.group_effects import group_plot
from pglogit.results.posterior.summary import summary_table
from pglogit.results.predictions.predictor import Predictor

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Reporting(Checking):
    """Everything that a fitted estimator offers, whatever its family."""

    def __str__(self) -> str:
        return printout.as_text(self._fit) if hasattr(self, "_fit") else repr(self)

    @property
    def _repr_html_(self) -> Any:
        return (
            (lambda: printout.as_html(self._fit)) if hasattr(self, "_fit") else super()._repr_html_
        )

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        if not hasattr(self, "_fit"):
            return super()._repr_mimebundle_(**kwargs)
        return {"text/plain": str(self), "text/html": self._repr_html_()}

    @with_shared_arguments
    def summary(
        self, *, prob: float = 0.95, exponentiate: bool = False, group_effects: bool = False
    ) -> pd.DataFrame:
        """Tabulate the posterior.

        Parameters
        ----------
        {prob}
        exponentiate : bool, default False
            Summarise exp(β), such as odds ratios. Scales, r and cutpoints stay as they are.
        group_effects : bool, default False
            Add a row for each effect of each level.

        Returns
        -------
        DataFrame
            Columns mean, sd, median, lower, upper, mcse (of the mean), ess_bulk, ess_tail, r_hat.
        """
        if exponentiate and not (link := self._fitted.family.link).ratio:
            warn(
                f"{link.scale(True)} is not a ratio of anything. For ratios of probabilities, use "
                "marginal_effects(comparison='ratio')."
            )
        return summary_table(self._fitted, prob, exponentiate, group_effects)

    @with_shared_arguments
    def average_predictions(
        self,
        X: Any = None,
        *,
        by: Any = None,
        weights: Column = None,
        part: str | None = None,
        prob: float = 0.95,
        offset: Column = None,
        include_groups: bool = True,
        thin: int = 1,
    ) -> pd.DataFrame:
        """Give the posterior of the probability or expected count, averaged over rows.

        With a census table as X and its counts as weights, this is poststratification. Without X,
        the average is over the training rows. Counts in new groups are summarised as in
        `marginal_effects`.

        Parameters
        ----------
        {new_rows}
        {by}
        weights : str or array_like, optional
            How much each row counts. By default, as the fit's weights and trials say, where the
            rows have those columns.
        {part}
        {prob}
        {thin}

        Returns
        -------
        DataFrame
            Columns mean, sd, median, lower and upper, with a row for each value of `by`, and
            within it for each category of a response that has them.
        """
        rows = self._rows_to_average(X, offset, part, include_groups, sizes=weights is None)
        predictor = Predictor(self._fit, thin, groups=include_groups, part=part)
        return averages_table(predictor, rows, stratify(rows, X, by, weights), prob)

    @with_shared_arguments
    def marginal_effects(
        self,
        X: Any = None,
        *,
        variables: Wanted = None,
        by: Any = None,
        comparison: Comparison = "difference",
        part: str | None = None,
        prob: float = 0.95,
        offset: Column = None,
        include_groups: bool = True,
        thin: int = 1,
    ) -> pd.DataFrame:
        """Average each variable's effect on the probability or expected count over rows.

        A numeric variable gives its slope; a categorical or 0/1 variable gives the contrast of each
        level with the first. Without X, the average is over the training rows. Rows count by their
        weights and trials, where they have those columns, and keep their own group effects.

        For counts in a new group the posterior mean need not exist. "mean" is then the posterior
        median of the average over all possible groups, and "sd" is half the central 68% interval.

        Parameters
        ----------
        {new_rows}
        variables : str, list or dict, optional
            By default all. ``{"age": (30, 60)}`` asks for the contrast between two values.
        {by}
        comparison : {"difference", "ratio"}, default "difference"
            "ratio" divides one average by the other, as in a risk ratio. A slope becomes the ratio
            for one unit: exp(average slope / average prediction).
        {part}
        {prob}
        {thin}

        Returns
        -------
        DataFrame
            Columns mean, sd, median, lower and upper, with rows such as "age" and "sex[m - f]".
            The values of `by` are the outer levels of the index.
        """
        rows = self._rows_to_average(X, offset, part, include_groups)
        predictor = Predictor(self._fit, thin, groups=include_groups, part=part)
        return effects_table(predictor, rows, stratify(rows, X, by), variables, comparison, prob)

    @with_shared_arguments
    def plot_coefficients(
        self,
        *,
        prob: float = 0.95,
        exponentiate: bool = False,
        intercept: bool = False,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the coefficients' medians and intervals, and return the axes.

        Parameters
        ----------
        {prob}
        exponentiate : bool, default False
            Show the ratios that the link has, such as those of odds, on a logarithmic axis.
        intercept : bool, default False
            Show the intercepts or the cutpoints too.
        {ax}
        """
        return coefficient_plot(self._fitted, prob, exponentiate, intercept, ax)

    @with_shared_arguments
    def plot_groups(
        self,
        factor: str | None = None,
        *,
        term: str | None = None,
        prob: float = 0.95,
        exponentiate: bool = False,
        ax: Any = None,
    ) -> "Axes":
        """Plot the effects of a grouping factor's levels, sorted, and return the first axes.

        Parameters
        ----------
        factor : str, optional
            As in ``u_<factor>``, so "zero_site" for the zero part. Needed if there are several.
        term : str, optional
            Such as "Intercept" or "car: Intercept". By default each term and category has a panel.
        {prob}
        exponentiate : bool, default False
            Show the ratios that the link has, such as those of odds, on a logarithmic axis.
        ax : matplotlib.axes.Axes or array of them, optional
            Where to draw, with one for each panel; by default a new figure.
        """
        return group_plot(self._fitted, factor, term, prob, exponentiate, ax)

    @with_shared_arguments
    def plot_effect(
        self,
        variable: str | tuple[str, str],
        X: Any = None,
        *,
        by: str | None = None,
        part: str | None = None,
        prob: float = 0.95,
        offset: Column = None,
        include_groups: bool = True,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the average prediction as one variable is changed in all rows, and return the axes.

        Without X, the average is over the training rows.

        Parameters
        ----------
        variable : str or pair of str
            The variable on the horizontal axis. A pair gives a map of the surface, and beside it
            the width of its interval; each category or value of `by` adds a row of such panels.
        {new_rows}
        by : str, optional
            Draw a curve for each level of this variable, or for its 10%, 50% and 90% quantiles.
        {part}
        {prob}
        {ax}
        """
        rows = self._rows_to_average(X, offset, part, include_groups)
        predictor = Predictor(self._fit, groups=include_groups, part=part)
        return effect_plot(predictor, rows, variable, by, prob, ax)

    def _rows_to_average(
        self, data: Any, offset: Column, part: str | None, groups: bool, sizes: bool = True
    ) -> Rows:
        if data is not None:
            return self._replay_some(data, RowData(offset=offset), part, groups=groups, sizes=sizes)
        if offset is not None:
            raise ValueError("offset belongs to new rows; pass X too, or leave it out")
        return self._fitted.training_rows("Pass the rows to average over as X.")
