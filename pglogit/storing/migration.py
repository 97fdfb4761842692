"""An import hook for the names in released pickles, whose modules have since moved or gone.

`import pglogit` installs it, as pickle looks for a module before any of our other code can run.
"""

import sys
from collections.abc import Callable
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# What a pickle can name in each module: in 0.1.0 anything, and since then a public class or
# function. Add the module of such a one here when you move it.
_RELEASED = {
    "design.assemble": "Assembler",
    "design.expression": "Expression",
    "design.factor": "Factor",
    "design.groups": "Group",
    "design.layout": "Coding Layout",
    "design.predictors": "ArrayPredictors Evaluated FramePredictors",
    "design.response": "Response",
    "design.rows": "Rows",
    "design.spec": "Design Variable",
    "design.structures.bym2": "BYM2",
    "design.table": "Table",
    "distribution.continuous": "_PolyaGamma",
    "distribution.density": "polyagamma_cdf polyagamma_pdf",
    "distribution.sampling": "random_polyagamma",
    "distribution.scalar": "draw_polyagamma",
    "families.binomial": "Binomial",
    "families.multinomial": "Multinomial",
    "families.negative_binomial": "NegBinomial",
    "mcmc.draws": "GroupDraws Parameters",
    "models.estimators": "BinomialLogit MultinomialLogit NegativeBinomial",
    "models.functions": "load pg_logit pg_multinomial pg_negbin pg_ordinal pg_poisson",
    "priors.horseshoe": "Horseshoe",
    "priors.in_force": "Priors",
    "priors.laplace": "Laplace",
    "priors.lkj": "LKJ",
    "priors.normal": "MultivariateNormal Normal NormalAtMeans NormalOnResiduals",
    "priors.positive": "Gamma HalfNormal HalfStudentT HalfStudentTOnInverseRoot",
    "priors.structure": "GroupShape HigherOrder Structure",
    "priors.student_t": "StudentT",
    "results.fit": "Fit Record",
}


def install(public: Callable[[str], Any]) -> None:
    """`public` gives what a public name stands for. The hook of an earlier import goes."""
    others = [each for each in sys.meta_path if type(each).__module__ != __name__]
    sys.meta_path[:] = [_Finder(public), *others]


class _Finder:
    """Has each of those names resolve, whether or not its module is left."""

    def __init__(self, public: Callable[[str], Any]) -> None:
        self._public = public

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("pglogit.") or name.removeprefix("pglogit.") not in _RELEASED:
            return None
        others = (each for each in sys.meta_path if each is not self and hasattr(each, "find_spec"))
        found = (finder.find_spec(name, path, target) for finder in others)
        spec = next(filter(None, found), None) or ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader, partial(self._lost, name))  # type: ignore[assignment]
        return spec

    def _lost(self, module: str, name: str) -> Any:
        if name not in _RELEASED[module.removeprefix("pglogit.")].split():
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        try:
            return self._public(name)
        except AttributeError:
            from pglogit.storing.release_0_1 import private_class

            return private_class(name)


class _Loader:
    """Gives a module a fallback for the names that it has lost, then hands over to its loader."""

    def __init__(self, usual: Any, fallback: Callable[[str], Any]) -> None:
        self._usual, self._fallback = usual, fallback

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("_usual"), name)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = self._fallback
        spec.loader = self._usual or spec.loader
        return module

    def exec_module(self, module: ModuleType) -> None:
        if self._usual:
            self._usual.exec_module(module)
