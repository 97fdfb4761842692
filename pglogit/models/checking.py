"""The methods that check a fit against its data, and score it for comparison with others."""

from typing import TYPE_CHECKING, Any

from pglogit.distribution.arguments import Seed
from pglogit.mcmc.memory import available_memory
from pglogit.models.docstrings import with_shared_arguments
from pglogit.models.progress import progress_bar
from pglogit.models.saving import Saving
from pglogit.results.checks import cross_validation, predictive
from pglogit.results.inference_data import bridge
from pglogit.results.plots.predictive_checks import check_plot
from pglogit.results.predictions.predictor import Predictor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS_KEPT = 1 << 24  # draws × rows
_COPIES_IN_LOO = 4  # of that array, which ArviZ holds at its peak


class Checking(Saving):
    """All of these need the training rows."""

    @with_shared_arguments
    def sample_prior_predictive(self, *, draws: int = 500, random_state: Seed = None) -> Any:
        """Add the groups "prior" and "prior_predictive" to `idata_`, and return it.

        Parameters
        ----------
        draws : int, default 500
            Draws from the prior.
        {random_state}
        """
        return self._add(predictive.prior_predictive(self._fitted, draws, random_state))

    @with_shared_arguments
    def sample_posterior_predictive(self, *, thin: int = 1, random_state: Seed = None) -> Any:
        """Add the group "posterior_predictive" to `idata_`, and return it.

        Parameters
        ----------
        {thin}
        {random_state}
        """
        return self._add(predictive.posterior_predictive(self._fitted, thin, random_state))

    @with_shared_arguments
    def log_likelihood(self, *, thin: int = 1) -> Any:
        """Add the group "log_likelihood" to `idata_`, and return it.

        It holds each training row's normalised log probability, times the row's weight.

        Parameters
        ----------
        {thin}
        """
        return self._add(predictive.log_likelihood(self._fitted, thin))

    @with_shared_arguments
    def loo(self, *, thin: int = 1, refit: bool = False) -> Any:
        """Estimate the leave-one-row-out log score by Pareto-smoothed importance sampling.

        It adds the group "log_likelihood" to `idata_`. Many rows are taken in blocks: the group
        is then worked out only if it is read, and is not added if it could not fit in memory.

        Parameters
        ----------
        {thin}
        refit : bool, default False
            Fit again without each row whose Pareto k is too high, and use that exact score. Its
            k is then given as 0.

        Returns
        -------
        ELPDData
            ArviZ's pointwise result, which ``az.compare`` takes.
        """
        fit, settings = self._fitted, self._settings()
        cells = Predictor(fit, thin).n_draws * fit.training_rows().n_used
        is_small = cells <= _MOST_CELLS_KEPT
        if is_small or 8.0 * _COPIES_IN_LOO * cells <= available_memory():
            self._add(predictive.log_likelihood(fit, thin, defer=not is_small))
        if is_small and not refit:
            return bridge.loo(self.idata_)
        with progress_bar(self.progress) as report:
            scores = cross_validation.approximate_loo(fit, thin, settings.n_threads, report)
        if refit:
            with progress_bar(self.progress) as report:
                scores = cross_validation.with_refits(fit, scores, settings, report)
        cross_validation.warn_of_high_shapes(scores)
        return bridge.as_elpd(scores)

    def kfold(self, folds: int = 10, *, by: Any = None, random_state: Seed = 0) -> Any:
        """Score each row by a fit to the other folds, with the same columns and `prior_`.

        Parameters
        ----------
        folds : int, default 10
            With fewer rows or groups than this, each is a fold of its own.
        by : str, list of str or array_like, optional
            Hold out whole groups: those of a variable of the model, or of a label for each row.
        random_state : int, Generator, SeedSequence or RandomState, default 0
            The seed that deals the folds. By default all fits to the same rows get the same ones.

        Returns
        -------
        ELPDData
            ArviZ's pointwise result, which ``az.compare`` takes. The rows' scores have a
            coordinate "fold".
        """
        fit = self._fitted
        dealt = cross_validation.deal(fit.training_rows(), folds, by, random_state)
        with progress_bar(self.progress) as report:
            return bridge.as_elpd(cross_validation.kfold(fit, dealt, self._settings(), report))

    @with_shared_arguments
    def plot_check(
        self, *, prob: float = 0.95, random_state: Seed = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Compare the responses with some that the fit simulates, and return the axes.

        Counts get a rootogram, and classes a calibration plot.

        Parameters
        ----------
        {prob}
        {random_state}
        {ax}
        """
        return check_plot(self._fitted, prob, random_state, ax)

    def _add(self, groups: dict[str, Any]) -> Any:
        bridge.set_groups(self.idata_, groups)
        return self.idata_
