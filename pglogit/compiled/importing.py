"""Keep the first import short."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

from pglogit.compiled.heap import collection_paused

_MANY_OBJECTS = 50_000


@contextmanager
def importing() -> Iterator[None]:
    """scikit-learn imports scipy.stats, in a sixth of a script's time, and no fit uses it."""
    with collection_paused(), standing_in("scipy.stats"):
        yield
        # Modules live for good. This makes their objects old at once, and spares two searches.
        if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()


@contextmanager
def standing_in(name: str) -> Iterator[None]:
    """Meanwhile, importing this module does nothing until something is asked of it."""
    sys.modules.setdefault(name, _StandIn(name))
    try:
        yield
    finally:
        _withdraw(name)


class _StandIn(ModuleType):
    def __getattr__(self, attribute: str) -> Any:
        if attribute == "__file__":  # which tools ask of every module
            raise AttributeError(attribute)
        _withdraw(self.__name__)
        return getattr(import_module(self.__name__), attribute)


def _withdraw(name: str) -> None:
    if isinstance(sys.modules.get(name), _StandIn):
        sys.modules.pop(name, None)
