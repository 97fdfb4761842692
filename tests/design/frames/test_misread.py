"""Text that misleads, and files that were read with the wrong options."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.design.helpers import build, build_xy, frame, matrix

DATA = frame().rename(columns={"x": "dose"})[["y", "dose", "k"]]
TEXT = DATA.to_csv(index=False)


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "levels",
    [
        ["0", "1", "2", "3+"],
        ["None", "1", "2", "3", "4 or more"],
        ["1", "2", "3", "4-6", ">6"],
        [*map(str, range(12)), "12+"],
    ],
)
def test_counts_that_end_in_a_band_are_categories(levels):
    assert matrix(build("y ~ k", DATA.assign(k=np.resize(levels, 60)))).shape == (60, len(levels))


@pytest.mark.parametrize("cell", ["<0.1", "nan", "1.2.3", "unknown", "O.5"])
def test_the_cell_that_is_no_number_is_quoted(cell):
    with pytest.raises(ValueError, match=f"numbers as text, and '{cell}' cannot be read as one"):
        build("y ~ dose", DATA.assign(dose=[*map(str, DATA.dose[1:]), cell]))


@pytest.mark.parametrize(
    ("data", "hint"),
    [
        (read(TEXT.replace(",", ";")), "sep=';'"),
        (read(TEXT.replace(",", "\t")), r"sep='\t'"),
        (read(TEXT.replace(",", "|")), "sep='|'"),
        (read(TEXT.replace(",", "  ")), r"sep=r'\s+'"),
        (read(TEXT, sep=";"), "sep=','"),
        (pl.read_csv(TEXT.replace(",", ";").encode()), "sep=';'"),
        (read("Doses by patient\n" + TEXT), "skiprows="),
        (read("Doses,,\n" + TEXT), "skiprows="),
        (pl.read_csv(f"Doses,,\n{TEXT}".encode()), "skiprows="),
        (read(TEXT, header=None), "header=0"),
        (read(TEXT, skiprows=1), "header=None"),
        (read(TEXT.encode("utf-8-sig").decode("latin-1")), "encoding='utf-8-sig'"),
    ],
)
@pytest.mark.parametrize("formula", ["y ~ dose", "y ~ log(dose)", "y ~ ."])
def test_a_missing_column_shows_how_the_file_was_misread(formula, data, hint):
    with pytest.raises(ValueError, match="column") as error:
        build(formula, data)
    assert hint in str(error.value)


def test_a_header_among_the_first_rows_is_noticed():
    with pytest.raises(ValueError, match="skiprows="):
        build("y ~ dose", read("Doses\n" + TEXT))


def test_an_ordinary_frame_gets_no_hint():
    data = read(DATA.rename(columns={"dose": "dose, in mg"}).to_csv())
    with pytest.raises(ValueError, match="no column 'dose'") as error:
        build("y ~ dose", data)
    assert "file" not in str(error.value)


def test_columns_in_one_are_noticed_without_a_formula():
    with pytest.warns(UserWarning, match="several columns in one: read the file with sep=';'"):
        build_xy(read(DATA[["dose", "k"]].to_csv(sep=";", index=False)), DATA.y)


def test_a_repeated_header_row_is_noticed():
    with pytest.raises(ValueError, match="repeats its header row"):
        build("z ~ dose", read(TEXT + TEXT).assign(z=np.arange(121) % 2))


@pytest.mark.filterwarnings("ignore:Dropped")
def test_a_row_of_units_is_quoted_though_it_was_dropped():
    with pytest.raises(ValueError, match="'dose' must hold numbers, but holds 'mg'"):
        build("y ~ exp(dose)", read(TEXT.replace("k\n", "k\n,mg,\n")))
