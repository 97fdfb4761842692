"""The methods that save, pickle and copy an estimator."""

import os
from typing import Any, Self

from pglogit.models.predicting import Predicting
from pglogit.results.inference_data.bridge import groups_of
from pglogit.storing.states import from_state, to_state


class Saving(Predicting):
    """The chains' own state stays behind, as chains that go on have one owner."""

    def save(self, path: str | os.PathLike[str], *, include_data: bool = True) -> None:
        """Write the fit to one netCDF file, which `pglogit.load` and ArviZ both open.

        Parameters
        ----------
        path : str or path
            A file that exists is replaced only once the new one is whole.
        include_data : bool, default True
            False leaves out the training rows, and every group with a value for each of them.
        """
        from pglogit.storing import files  # a fit alone needs no xarray

        saved = files.Saved(self._fitted, groups_of(self.idata_), self.get_params(deep=False))
        files.write(path, saved, include_data)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        if hasattr(twin, "_checkpoint"):
            twin._checkpoint = None
        return twin

    def __getstate__(self) -> dict[str, Any]:
        attributes = {name: each for name, each in vars(self).items() if name != "_checkpoint"}
        fit, groups = attributes.pop("_fit", None), attributes.pop("_groups", {})
        return to_state(attributes, fit, {} if "idata_" in attributes else groups)

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes, fit, groups = from_state(state)
        if fit is not None:
            self._adopt(fit, groups)
        self.__dict__.update(attributes)
