"""What a fit will allocate, checked before it does."""

from pglogit.mcmc.chain.trace import N_EXTRAS
from pglogit.mcmc.memory import require_memory
from pglogit.mcmc.rows.layout import Layout
from pglogit.mcmc.rows.packing import packed_bytes
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.stores.threads import n_segments

_WARMUP_DRAWS = 100  # the most that a chain holds at once


def check_draws(n_effects: int, settings: Settings) -> None:
    """Refuse draws that cannot be held."""
    require_memory(
        _draws_bytes(n_effects, settings),
        f"{settings.chains} chains of {settings.draws:,} draws of {n_effects:,} coefficients and "
        "group effects",
        "Lower draws or chains; thin= runs as long and keeps less.",
    )


def check_model(layout: Layout, settings: Settings, rows_here: bool, in_store: bool) -> None:
    """Refuse rows and precision matrices that cannot be held beside the draws."""
    n, width, head = layout.n_rows, layout.width, layout.n_predictors * layout.width
    leaves = layout.leaf_terms * layout.leaf_levels
    rows = packed_bytes(layout) * rows_here * (3 if layout.wide else 1)
    if layout.wide:
        each, shared = n * n, 0
    else:
        roots = 2 if leaves else 1
        metric = 0 if layout.diagonal_metric else head * head
        partial_sums = n_segments(layout) + 1 if in_store else 0
        each = width * (width + leaves) * (1 + partial_sums) + roots * (width * width + metric)
        shared = metric + 5 * width * width + 2 * width * leaves
    matrices = 8.0 * (shared + settings.chains * (each + 20 * layout.size))
    if matrices > rows:
        way_out = (
            "Use fewer columns or chains. A factor with many levels is cheap as a group term, "
            "(1 | g), if it is the largest one."
        )
    else:
        way_out = "Use fewer rows or columns, a sparse matrix, or a Dask frame on a cluster."
    require_memory(
        rows + matrices + _draws_bytes(layout.size, settings),
        f"{settings.chains} chains on {n:,} rows and {layout.size:,} coefficients and effects",
        way_out,
    )


def _draws_bytes(n_effects: int, settings: Settings) -> float:
    return 8.0 * settings.chains * max(settings.draws, _WARMUP_DRAWS) * (n_effects + N_EXTRAS)
