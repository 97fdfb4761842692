import pytest

from tests.design.helpers import build, build_xy


@pytest.fixture(params=["formula", "X and y"])
def fit(request):
    """Build the rows of y on some columns, by either path."""

    def by_formula(data, columns=("x", "a"), **options):
        return build("y ~ " + " + ".join(f"`{name}`" for name in columns), data, **options)

    def by_matrix(data, columns=("x", "a"), **options):
        named = [value for key, value in options.items() if key != "kind" and type(value) is str]
        kept = [*columns, *(name for name in named if name in data.columns)]
        return build_xy(data[kept], data["y"], **options)

    return by_formula if request.param == "formula" else by_matrix
