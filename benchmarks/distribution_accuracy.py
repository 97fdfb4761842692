"""The largest CDF error of each approximate method, by numerical inversion and quadrature."""

from benchmarks.report import print_header, print_row
from tests.distribution.approximations import cdf_error

SHAPES = (1, 4, 13, 50, 170, 1000)
TILTS = (0, 0.5, 1, 2, 3, 5, 7, 10, 12, 15, 20, 30, 50)
ROWS = (
    ("default (exact up to 50)", "auto", TILTS),
    ("`saddle`", "saddle", TILTS),
    ("`gamma`, z = 0", "gamma", (0,)),
    ("`gamma`", "gamma", TILTS),
    ("`normal`", "normal", TILTS),
)


def worst(method: str, h: float, tilts: tuple[float, ...]) -> str:
    if method == "auto" and h < 50:
        return "0"
    return f"{max(cdf_error(method, h, z) for z in tilts):.1e}".replace("e-0", "e-")


def main() -> None:
    print_header(["method", *(f"h = {h}" for h in SHAPES)])
    for label, method, tilts in ROWS:
        print_row([label, *(worst(method, h, tilts) for h in SHAPES)])


if __name__ == "__main__":
    main()
