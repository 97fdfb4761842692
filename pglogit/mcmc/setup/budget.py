"""What a fit will allocate, checked before it does."""

from collections.abc import Sequence

from pglogit.mcmc.memory import require_memory
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.packing import packed_bytes
from pglogit.mcmc.rows.scope import Scope, symmetric_size
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.stores.threads import n_segments

_WARMUP_DRAWS = 100  # the most that a chain holds at once
_STATISTICS = 7  # that go with a draw
_CHUNK_ROWS = 2**15
_CHAIN_BYTES = 1e5  # of working space, whatever the model
_MOST_CATEGORIES = 4096  # ordered ones: the warm-up's work grows with their cube
_FEWER_COLUMNS = (
    "Use fewer columns, categories or chains. A factor with many levels is cheap as a group term, "
    "(1 | g)."
)


def check_draws(n_effects: int, settings: Settings) -> None:
    """Refuse draws that cannot be held."""
    require_memory(
        _draws_bytes(n_effects, settings),
        f"{settings.chains:,} chains of {settings.draws:,} draws of {n_effects:,} coefficients and "
        "group effects",
        "Lower draws or chains; thin= runs as long and keeps less.",
    )


def check_rows(layout: Layout, settings: Settings, are_here: bool) -> None:
    """Refuse rows that cannot be held beside the draws and the least that the chains need."""
    if (n_categories := layout.n_auxiliary + 2) > _MOST_CATEGORIES:
        raise ValueError(
            f"The response has {n_categories:,} ordered categories, each with a cutpoint, and at "
            f"most {_MOST_CATEGORIES:,} can be fitted. Round it, or cut it into bands."
        )
    rows = packed_bytes(layout) * are_here * (3 if layout.wide else 1)
    side = layout.n_rows if layout.wide else max(design.order.size for design in layout.designs)
    matrices = 8.0 * side**2 * (settings.chains if layout.wide else 3 * settings.chains + 6)
    matrices += 8.0 * 7 * layout.n_auxiliary**2
    # Packing makes copies of a chunk's counts, of which a row has one for each predictor.
    matrices += 8.0 * 3 * min(layout.n_rows, _CHUNK_ROWS) * len(layout.predictors) * are_here
    fewer_rows = "Use fewer rows or columns, a sparse matrix, or a Dask frame on a cluster."
    _require(rows + matrices, layout, settings, _FEWER_COLUMNS if matrices > rows else fewer_rows)


def check_scopes(
    layout: Layout,
    conditionals: Sequence[Scope],
    surrogates: Sequence[Scope],
    settings: Settings,
    in_store: bool,
) -> None:
    """Refuse precision matrices and their factors that cannot be held beside the draws."""
    given, fitted = ([symmetric_size(s) for s in scopes] for scopes in (conditionals, surrogates))
    roots = 2 if layout.n_effects > layout.n_coefficients else 1
    partial_sums = (n_segments(layout) + 1) * max(given, default=0) * in_store
    vectors = 10 * layout.size * (len(given) + len(fitted))
    each = (1 + roots) * sum(given) + roots * sum(fitted) + partial_sums + vectors
    _require(8.0 * (settings.chains * each + 4 * sum(fitted)), layout, settings, _FEWER_COLUMNS)


def _require(n_bytes: float, layout: Layout, settings: Settings, way_out: str) -> None:
    require_memory(
        n_bytes + _draws_bytes(layout.size, settings),
        f"{settings.chains:,} chains on {layout.n_rows:,} rows and {layout.n_effects:,} "
        "coefficients and effects",
        way_out,
    )


def _draws_bytes(n_effects: int, settings: Settings) -> float:
    each = 8.0 * max(settings.draws, _WARMUP_DRAWS) * (n_effects + _STATISTICS)
    return settings.chains * (each + _CHAIN_BYTES)
