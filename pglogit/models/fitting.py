"""What the estimators share in fitting: their options, and the way from data to draws."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from pglogit.compiled.ahead import compiling_ahead
from pglogit.compiled.jit import Floats
from pglogit.design import (
    Design,
    GroupStructure,
    ResponseRule,
    RowData,
    Rows,
    from_formula,
    from_matrix,
    warn,
    with_structures,
)
from pglogit.distribution.arguments import Seed
from pglogit.distribution.default.block import fill_block
from pglogit.families import PARTS, Family, make_family
from pglogit.mcmc import resume, sample
from pglogit.mcmc.draws import Run, joined
from pglogit.mcmc.sampling import Checkpoint
from pglogit.mcmc.settings import Settings
from pglogit.models.docstrings import with_shared_arguments
from pglogit.models.progress import progress_bar
from pglogit.models.remembering import Remembering
from pglogit.priors import PriorChoice
from pglogit.priors.distributions.positive import PositivePrior
from pglogit.priors.distributions.prior import CoefficientPrior
from pglogit.results.fit import Fit, Record, retained
from pglogit.results.inference_data.bridge import assemble, groups_of
from pglogit.results.inference_data.datasets import built_groups, initial_groups, lengthened_groups
from pglogit.results.posterior.convergence import worst_diagnostics
from pglogit.results.posterior.names import require_distinct_names
from pglogit.results.predictions.dask_frames import is_lazy
from pglogit.results.refits import refit
from pglogit.results.warnings.checklist import examine
from pglogit.results.warnings.evidence import Evidence, Finding

Column = str | ArrayLike | None
CoefficientPriors = CoefficientPrior | Mapping[str, CoefficientPrior] | None
GroupPriors = PositivePrior | Mapping[str, PositivePrior] | None
GroupStructures = Mapping[str, GroupStructure | Mapping[str, GroupStructure]] | None
LinkName = Literal["logit", "probit", "cloglog"]
Variance = Literal["quadratic", "linear"]
Sampler = Literal["auto", "gibbs"]


@dataclass(eq=False, repr=False)
class Fitting(Remembering):
    """The options of every estimator. scikit-learn reads them from the generated ``__init__``."""

    _family: ClassVar[type[Family]]
    _auxiliary_priors: ClassVar[tuple[str, ...]] = ()  # parts' priors that serve without a formula

    formula: str | None = None
    _: KW_ONLY
    fit_intercept: bool = True
    prior: CoefficientPriors = None
    group_prior: GroupPriors = None
    group_structure: GroupStructures = None
    smooth_prior: GroupPriors = None
    draws: int = 1000
    warmup: int | None = None
    chains: int = 4
    thin: int = 1
    sampler: Sampler = "auto"
    n_jobs: int | None = None
    random_state: Seed = None
    progress: bool = True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = self.formula is None
        tags.target_tags.required = self.formula is None
        return tags

    @property
    def _fitted(self) -> Fit:
        check_is_fitted(self)
        return self._fit

    @cached_property
    def idata_(self) -> Any:
        """The draws as ArviZ takes them, built on first use."""
        return assemble(built_groups(self._fitted, self._groups))

    @with_shared_arguments
    def fit(
        self, X: Any, y: Any = None, sample_weight: Column = None, *, offset: Column = None
    ) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        {training}
        {row_data}
        """
        return self._sample(X, RowData(y, None, offset, sample_weight))

    def _response_options(self, y: Any) -> dict[str, Any]:
        """Those of the `ResponseRule`."""
        return {}

    def _sample(self, data: Any, given: RowData) -> Self:
        parts = self._parts()
        formulas = {PARTS[option].name: getattr(self, option) for option in parts}
        of_response = self._response_options(given.y)
        rule = ResponseRule(self._family.response_kind, more=formulas, **of_response)
        options = {name: getattr(self, name) for name in self._family.option_names}
        priors, settings = self._priors(), self._settings()
        rows = self._read(data, rule, given)
        design = rows.design
        require_distinct_names(design)
        workers = compiling_ahead(settings.n_threads, fill_block)  # slow to compile, needed late
        with progress_bar(self.progress) as report, workers:
            family = make_family(self._family.name, len(design.response.labels), options, parts)
            source = rows.chunks if isinstance(rows, Rows) else rows.store
            judge = partial(worst_diagnostics, design)
            run = sample(source, family, design.outline, priors, settings, report, judge)
            record = Record(rows.n_used, rows.n_missing, rows.n_empty, run.warmup, ())
            kept = retained(rows) if isinstance(rows, Rows) else (None, None)
            fit = Fit(design, family, run.priors, run.parameters, record, *kept)
            findings = examine(Evidence(fit, rows, run, priors, settings))
        self._conclude(fit, initial_groups(fit, run.stats, run.moves), run, findings)
        return self

    def sample_more(self, draws: int = 1000) -> Self:
        """Go on with the same chains, add their draws to the fit, and return it.

        A fit that was loaded, unpickled or copied no longer has its chains' state. It warms up
        new chains under `prior_`, and appends their draws. `idata_` is made anew, without the
        groups that were made from the earlier draws, such as "log_likelihood".

        Parameters
        ----------
        draws : int, default 1000
            Draws to add to each chain.
        """
        fit = self._fitted
        rows = fit.training_rows("So sample_more cannot go on: fit again with more draws.")
        chains, n_held = fit.parameters.beta.shape[:2]
        settings, warmup = self._settings(draws=draws, chains=chains), fit.record.warmup
        with progress_bar(self.progress) as report:
            if self._checkpoint is None:
                run = refit(fit, rows, settings, f"after {n_held} draws", report)
                warmup += run.warmup
            else:
                run = resume(self._checkpoint, rows.chunks, settings, report)
        earlier = (
            groups_of(self.idata_) if "idata_" in vars(self) else built_groups(fit, self._groups)
        )
        run = replace(run, parameters=joined(fit.parameters, run.parameters), convergence=None)
        told, record = fit.record.problems, replace(fit.record, warmup=warmup)
        fit = replace(fit, parameters=run.parameters, record=record)
        asked = replace(settings, draws=n_held + draws)
        findings = examine(Evidence(fit, rows, run, self._priors(), asked))
        groups = lengthened_groups(fit, earlier, run.stats, run.moves)
        self._conclude(fit, groups, run, findings, told)
        return self

    def _parts(self) -> list[str]:
        """The options that hold the formulas of further parts."""
        chosen = []
        for name in dict.fromkeys(part.name for part in PARTS.values()):
            options = [option for option, part in PARTS.items() if part.name == name]
            given = [option for option in options if getattr(self, option, None) is not None]
            if len(given) > 1:
                raise ValueError(f"Give either {'= or '.join(given)}=, not both.")
            has_use = given or f"{name}_prior" in self._auxiliary_priors
            if not has_use and getattr(self, f"{name}_prior", None) is not None:
                lacking = f"neither {'= nor '.join(options)}" if options[1:] else f"not {name}"
                raise ValueError(f"{name}_prior is given, but {lacking}=")
            chosen += given
        for option in chosen:
            if not isinstance(formula := getattr(self, option), str):
                raise TypeError(f"{option} is a formula such as '~ 1' or '~ x'; got {formula!r}")
        return chosen

    def _priors(self) -> PriorChoice:
        given: dict[str, Any] = {f.name: getattr(self, f.name, None) for f in fields(PriorChoice)}
        names = [PARTS[option].name for option in self._parts()]
        more = {name: getattr(self, f"{name}_prior") for name in names}
        for name in names:
            given.pop(f"{name}_prior", None)
        return replace(PriorChoice(**given), more=more)

    def _settings(self, **changes: Any) -> Settings:
        return Settings(
            **{each.name: getattr(self, each.name) for each in fields(Settings)} | changes
        )

    def _conclude(
        self,
        fit: Fit,
        groups: Mapping[str, Any],
        run: Run,
        findings: Sequence[Finding],
        told: Sequence[str] = (),
    ) -> None:
        """Adopt a run's fit, and only then warn, since a warning may be raised as an error."""
        record = replace(fit.record, problems=tuple(each.message for each in findings))
        self._adopt(replace(fit, record=record), groups)
        self._checkpoint: Checkpoint | None = None if fit.rows is None else run.checkpoint
        self._keep_names()
        for message, _, category in findings:
            if category is ConvergenceWarning or message not in told:
                warn(message, category)

    def _read(self, data: Any, rule: ResponseRule, given: RowData) -> Any:
        """The training rows: `Rows`, or for a Dask frame `PartitionedRows`."""
        if self.formula is not None and not self.fit_intercept:
            raise ValueError(
                "A formula sets its own intercept: write '0 +', not fit_intercept=False"
            )
        if is_lazy(data):
            from pglogit.design.learning.partitions import from_partitions  # Dask is an extra

            structures = self.group_structure
            return from_partitions(self.formula, data, rule, given, self._context(), structures)
        if self.formula is None:
            rows = from_matrix(data, rule, given, self.fit_intercept, self._context())
        else:
            rows = from_formula(self.formula, data, rule, given, self._context())
        return with_structures(rows, self.group_structure)

    def _adopt(self, fit: Fit, groups: Mapping[str, Any]) -> None:
        """Set the fitted attributes, from a run or from a file."""
        design, means = fit.design, fit.parameters.beta.mean(axis=(0, 1))
        absent = int(not design.outline.has_intercept)
        means = self._shaped(
            np.pad(means[:, : design.n_unpenalised], ((0, 0), (absent, 0))), design
        )
        if (classes := design.response.classes) is not None:
            self.classes_ = classes
        self.intercept_, self.coef_ = means.T[0], means[..., 1:]
        self._fit, self._groups, self.prior_ = fit, groups, fit.priors
        self.__dict__.pop("idata_", None)
        self._checkpoint = None
        self.n_features_in_ = design.n_features
        self.__dict__.pop("feature_names_in_", None)
        if design.feature_names is not None:
            self.feature_names_in_ = np.array(design.feature_names, dtype=object)

    def _shaped(self, means: Floats, design: Design) -> Floats:
        """Coefficients of (predictor, column), in the shape of scikit-learn's nearest model."""
        return means[0]


def estimator_of(family: Family) -> type[Fitting]:
    """The package's estimator that fits a family."""
    found = [Fitting]
    for each in found:
        if "_family" in vars(each) and each._family.name == family.name:
            return each
        found += each.__subclasses__()
    raise LookupError(f"no estimator fits the family {family.name!r}")
