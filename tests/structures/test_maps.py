"""Every common form of a map gives that map, and anything else is refused or remarked on."""

import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from pglogit import BYM2, KnownCovariance
from pglogit.design import with_structures
from tests.design.helpers import build, through_json

NAMES = [f"Parish {letter}" for letter in "FBDACEG"]
PAIRS = [(NAMES[i], NAMES[j]) for i, j in [(0, 1), (1, 2), (2, 0), (2, 3), (4, 5)]]
GRAPH = nx.Graph()
GRAPH.add_nodes_from(NAMES)
GRAPH.add_edges_from(PAIRS)
AROUND = nx.to_dict_of_lists(GRAPH)
SQUARE = nx.to_pandas_adjacency(GRAPH)
MATRIX = sparse.csr_array(SQUARE.to_numpy())
WITH_ISLAND = [*PAIRS, (NAMES[6], NAMES[6])]
TWICE = [(a, b) for a, others in AROUND.items() for b in others]


def weights(transform="o"):
    found = libpysal.weights.W(AROUND, silence_warnings=True)
    found.transform = transform
    return found


def numbered(first, island=()):
    return [[NAMES.index(b) + first for b in AROUND[a]] or list(island) for a in NAMES]


def as_sets(structure):
    labels = structure._labels
    return set(labels), {frozenset((labels[i], labels[j])) for i, j in structure._pairs}


FORMS = {
    "W": weights,
    "W by rows": lambda: weights("r"),
    "W by its total": lambda: weights("d"),
    "WSP": lambda: weights().to_WSP(),
    "W in full": lambda: weights().full(),
    "W's items": lambda: list(weights()),
    "Graph": lambda: libpysal.graph.Graph.from_W(weights()),
    "Graph by rows": lambda: libpysal.graph.Graph.from_W(weights()).transform("r"),
    "Graph's adjacency": lambda: libpysal.graph.Graph.from_W(weights()).adjacency,
    "networkx": lambda: GRAPH,
    "directed": lambda: nx.DiGraph(WITH_ISLAND),
    "multigraph": lambda: nx.MultiGraph(WITH_ISLAND * 2),
    "edges": lambda: nx.Graph(WITH_ISLAND).edges,
    "numbered edges": lambda: nx.MultiGraph(WITH_ISLAND * 2).edges,
    "adjacency": lambda: GRAPH.adj,
    "sparse": lambda: (MATRIX, NAMES),
    "old sparse": lambda: (sparse.lil_matrix(MATRIX), pd.Index(NAMES)),
    "sparse frame": lambda: pd.DataFrame.sparse.from_spmatrix(MATRIX, NAMES, NAMES).iloc[:, ::-1],
    "labels in a column": lambda: SQUARE.iloc[::-1].reset_index(),
    "polars square": lambda: pl.from_pandas(SQUARE.iloc[::-1].reset_index()),
    "dict of dicts": SQUARE.to_dict,
    "dict of truths": SQUARE.astype(bool).to_dict,
    "stacked": SQUARE.stack,
    "pairs with lists": lambda: list(AROUND.items()),
    "pairs with tuples": lambda: [(a, tuple(others)) for a, others in AROUND.items()],
    "frame with lists": lambda: pd.Series(AROUND).reset_index(),
    "polars with lists": lambda: pl.DataFrame({"a": NAMES, "b": list(AROUND.values())}),
    "two columns": lambda: pd.DataFrame(WITH_ISLAND, columns=["from", "to"]).to_dict("list"),
    "spaces and blanks": lambda: {a: ", ".join(others).split(",") for a, others in AROUND.items()},
    "hard spaces": lambda: {a: [b.replace(" ", "\xa0") for b in bs] for a, bs in AROUND.items()},
    "blank cell": lambda: [*PAIRS, (NAMES[6], " ")],
    "NA as text": lambda: [*TWICE, (NAMES[6], "NA")],
    "zero among names": lambda: {**AROUND, NAMES[6]: [0]},
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_map(form):
    assert as_sets(BYM2(FORMS[form]())) == (set(NAMES), set(map(frozenset, PAIRS)))


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.toarray()])
def test_labels_may_come_apart_from_a_matrix(matrix):
    assert BYM2(matrix, labels=NAMES) == BYM2(SQUARE)
    kinship = 3 * np.eye(7) + SQUARE
    assert KnownCovariance(3 * sparse.eye_array(7) + matrix, labels=NAMES) == KnownCovariance(
        kinship
    )


def test_cells_of_a_grid_are_labels():
    grid = nx.grid_2d_graph(3, 3)
    expected = set(map(str, grid)), {frozenset(map(str, edge)) for edge in grid.edges}
    for form in (grid, grid.edges, list(grid.edges), grid.adj, nx.to_dict_of_lists(grid)):
        assert as_sets(BYM2(form)) == expected


@pytest.mark.parametrize(("first", "mark"), [(1, 0), (1, "0"), (0, -1)])
def test_the_mark_of_an_island_is_no_area(first, mark):
    marked, plain = (dict(enumerate(numbered(first, each), first)) for each in ([mark], []))
    assert BYM2(marked) == BYM2(plain)


@pytest.mark.filterwarnings("ignore:.*taken as an area")
def test_numbered_areas_are_not_taken_for_rows():
    rng = np.random.default_rng(0)
    chain = [(i, i - 1) for i in range(20, 0, -1)]
    graphs = [nx.gnm_random_graph(n, n - i % 3, seed=i) for i, n in enumerate([4, 6, 9] * 100)]
    for pairs in [chain, *(rng.permuted(list(each.edges), axis=1).tolist() for each in graphs)]:
        assert as_sets(BYM2(pairs))[1] == set(map(frozenset, pairs))


def test_a_zero_that_may_be_an_area_stays_one():
    assert repr(BYM2({1: [0], 2: [1]})) == "BYM2(<3 areas, 2 pairs>)"
    with pytest.warns(UserWarning, match="has 0, which is taken as an area"):
        assert repr(BYM2([(1, 2), (3, 0), (4, 0)])) == "BYM2(<5 areas, 3 pairs>)"


DISTANCES = pd.DataFrame(np.abs(np.subtract.outer(range(7), range(7))), NAMES, NAMES)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        *(
            ([(a, join(bs)) for a, bs in AROUND.items()], "several areas in one text")
            for join in (", ".join, ";".join, str)
        ),
        ([(1, "2 3"), (2, "1"), (3, "1")], "several areas in one text, '2 3'"),
        (dict(zip(NAMES, numbered(0), strict=True)), "seems to be a row's number"),
        (dict(zip(NAMES, numbered(1, [0]), strict=True)), "seems to be a row's number"),
        (dict(enumerate(numbered(0), 1)), "seems to be a row's number"),
        (dict(enumerate(numbered(1), 37001)), "seems to be a row's number"),
        (DISTANCES.to_dict(), "no weights or distances"),
        (nx.from_pandas_adjacency(DISTANCES), "no weights or distances"),
        (pd.DataFrame(PAIRS).to_dict(), "must say by 0 or 1"),
        ([{"from": a, "to": b} for a, b in PAIRS], "is not a pair"),
        ([(others, a) for a, others in AROUND.items()], "where the label of one area must be"),
        (MATRIX, "csr_array without labels"),
        ((MATRIX, NAMES[1:]), r"shape \(7, 7\), but 6 labels"),
        (pl.from_pandas(SQUARE), "polars frame, whose rows have no labels"),
    ],
)
def test_what_is_not_plainly_a_map_is_refused(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        BYM2(given)


def test_the_weights_of_listed_borders_are_remarked_on():
    graph = GRAPH.copy()
    graph.edges[PAIRS[0]]["weight"] = 12.5
    with pytest.warns(UserWarning, match="holds 12.5 at .* all borders count alike"):
        assert BYM2(graph) == BYM2(GRAPH)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([*WITH_ISLAND, (NAMES[3], "PARISH C")], "'PARISH C' looks like 'Parish C'"),
        (
            {a: [b[-1] for b in bs] for a, bs in AROUND.items()},
            "No two areas of 'g' that have data",
        ),
    ],
)
def test_a_map_that_misses_the_data_is_remarked_on(given, message):
    rows = build("y ~ (1 | g)", pd.DataFrame({"y": np.arange(7) % 2, "g": NAMES}))
    with pytest.warns(UserWarning, match=message):
        with_structures(rows, {"g": BYM2(given)})


@pytest.mark.parametrize("n_levels", [7, 5])
def test_the_printout_counts_the_map(n_levels):
    rows = build("y ~ (1 | g)", pd.DataFrame({"y": np.arange(7) % 2, "g": NAMES})[:n_levels])
    (group,) = through_json(with_structures(rows, {"g": BYM2(GRAPH)}).design).groups
    assert (
        group.in_words() == f"g (BYM2: 7 areas, 5 borders, 1 island, {7 - n_levels} without data)"
    )


def test_a_huge_covariance_is_refused_with_its_size():
    with pytest.raises(MemoryError, match=r"KnownCovariance of 1,000,000 levels would need .* GB"):
        KnownCovariance(sparse.eye_array(10**6), labels=range(10**6))
