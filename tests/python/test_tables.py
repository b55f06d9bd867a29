"""Points tables as pandas, Arrow, DuckDB, NumPy and a workbook library write them."""

import datetime as dt
import zipfile

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import attempt

QUEUE = "[[queue]]\narrival_rate = 'load'\nservice = 1\nswitchover = 0.1\ndiscipline = 'k-limited'\nk = 'k'\n"
DESIGNS = {"load": [0.2, 0.05], "k": [2, 4]}


@pytest.fixture
def read(tmp_path):
    """Runs a spec on a table. Returns its parameters by column, and what the run said."""

    def run(file, code=0, points="", queue=QUEUE):
        (tmp_path / "s.toml").write_text(f"[points]\nfile = '{file}'\n{points}\n{queue}")
        said = attempt("run", "s.toml", cwd=tmp_path, codes=(code,)).stderr
        if code == 2:
            return None, said
        table = pl.read_parquet(tmp_path / "output/s/results.parquet")
        return table.select(table.columns[1 : table.columns.index("queue")]).to_dict(as_series=False), said

    return run


@pytest.mark.parametrize("whole", [pa.int8(), pa.int16(), pa.uint8(), pa.uint16(), pa.uint32(), pa.uint64()], ids=str)
@pytest.mark.parametrize("fraction", [pa.decimal128(3, 2), pa.decimal128(38, 30), pa.float32()], ids=str)
def test_numbers_of_every_width_are_numbers(read, tmp_path, whole, fraction):
    loads = pa.array(["0.2", "0.05"]).cast(fraction)
    pq.write_table(pa.table({"load": loads, "k": pa.array([2, 4], whole)}), tmp_path / "p.parquet", row_group_size=1)
    assert read("p.parquet")[0] == DESIGNS


def test_duckdb_decimals_are_numbers_and_its_other_types_are_labels_or_left_out(read, tmp_path):
    others = "DATE '2026-03-04' AS day, INTERVAL 2 SECOND AS setup, {'a': 1} AS nested, [0.5::DOUBLE, 0.5] AS sizes"
    duckdb.sql(f"SELECT *, {others} FROM (VALUES (0.2, 2), (0.05, 4)) t(load, k)").write_parquet(
        f"{tmp_path}/p.parquet"
    )
    found, said = read("p.parquet", queue=QUEUE + "batch = 'sizes'")
    assert found == {**DESIGNS, "day": ["2026-03-04"] * 2, "sizes": ["[0.5, 0.5]"] * 2}
    assert "column `nested` holds neither numbers nor text, and is left out" in said
    assert "p.parquet: column `setup`" in read("p.parquet", 2, queue=QUEUE.replace("0.1", "'setup'"))[1]


def test_a_duration_is_a_label_until_a_model_uses_it_and_the_advice_works(read, tmp_path):
    frame = pd.DataFrame({**DESIGNS, "setup": pd.to_timedelta([2, 0.5], unit="s"), "on": pd.Timestamp("2026-01-02")})
    frame.to_parquet(tmp_path / "p.parquet")
    assert read("p.parquet")[0]["setup"] == ["2 s", "0.5 s"]
    using = QUEUE.replace("0.1", "'setup'")
    assert 'frame["setup"].dt.total_seconds()' in read("p.parquet", 2, queue=using)[1]
    frame.assign(setup=frame["setup"].dt.total_seconds()).to_parquet(tmp_path / "p.parquet")
    assert read("p.parquet", queue=using)[0]["setup"] == [2, 0.5]


def test_pandas_indexes_totals_flags_ids_and_gaps(read, tmp_path):
    pd.DataFrame({"load": [0.2, 0.05]}, index=pd.RangeIndex(2, 5, 2, name="k")).to_parquet(tmp_path / "p.parquet")
    assert read("p.parquet")[0] == DESIGNS
    frame = pd.DataFrame(DESIGNS, index=["a", "b"])
    frame.loc["Total"] = frame.sum()
    frame.to_parquet(tmp_path / "p.parquet")
    found, said = read("p.parquet")
    assert found == DESIGNS and "p.parquet, row 3" in said
    more = {"flag": [True, False], "id": pa.array([2**64 - 1, 1], pa.uint64()), "k": [2.0, float("nan")]}
    pq.write_table(pa.table({**DESIGNS, **more}), tmp_path / "p.parquet")
    found, said = read("p.parquet", 3, queue=QUEUE.replace("'k'", "'if(flag, k, k + 1)'"))
    assert (found["flag"], found["id"], found["k"]) == ([1, 0], [str(2**64 - 1), "1"], [2, None])
    assert "p.parquet, row 2, column `k`" in said


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_numpy_text(read, tmp_path, delimiter):
    np.savetxt(tmp_path / "p.txt", np.transpose(list(DESIGNS.values())), delimiter=delimiter, header="load, k")
    assert read("p.txt")[0] == DESIGNS


def workbook(path, rows, merged=()):
    book = openpyxl.Workbook()
    book.active.append(["load", "k"])
    book.active.append([0.9, 9])
    sheet = book.create_sheet("Designs 2")
    for row in rows:
        sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(path)


def test_a_workbook_with_titles_totals_and_merged_cells(read, tmp_path):
    rows = [
        ["Study", 2026],
        [],
        [None, "id", "site", "Load", "k", "on", "day", "note"],
        [None, "1.10", "North", 0.125, 2, True, dt.date(2026, 3, 4), "two\nlines, 2"],
        [None, "1.20", None, "0,25", 4, False, dt.date(2026, 3, 5)],
        [None, "Total", None, 0.375, 6],
    ]
    workbook(tmp_path / "p.xlsx", rows, merged=["C4:C5"])
    assert read("p.xlsx")[0] == {"load": [0.9], "k": [9]}
    found, said = read("p.xlsx", points="sheet = 'designs 2'")
    assert found == {
        "id": ["1.10", "1.20"],
        "site": ["North", "North"],
        "Load": [0.125, 0.25],
        "k": [2, 4],
        "on": ["TRUE", "FALSE"],
        "day": ["2026-03-04", "2026-03-05"],
        "note": ["two\nlines, 2", None],
    }
    assert "p.xlsx, sheet `Designs 2`, row 6: the row `Total`" in said
    other = QUEUE.replace("'load'", "'rate'").replace("k = 'k'", "k = 1")
    assert 'sheet = "Designs 2"' in read("p.xlsx", 2, queue=other)[1]
    assert "did you mean `Designs 2`?" in read("p.xlsx", 2, points="sheet = 'Designs'")[1]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("=0.1*2", "a formula without its value"),
        (dt.timedelta(seconds=2), "a time"),
        ("#DIV/0!", "not a finite number"),
    ],
)
def test_a_cell_of_a_workbook_that_is_no_number_is_named(read, tmp_path, cell, expected):
    workbook(tmp_path / "p.xlsx", [["load", "k"], [0.1, 1], [cell, 1]])
    said = read("p.xlsx", 2, points="sheet = 'Designs 2'")[1]
    assert "row 3" in said and f"in column `load`, which is {expected}" in said


def test_a_workbook_that_is_cut_short_or_unpacks_beyond_the_limit_is_refused(read, tmp_path):
    path = tmp_path / "p.xlsx"
    workbook(path, [])
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("more.xml", "w") as member,
    ):
        for _ in range(513):
            member.write(bytes(1 << 20))
    assert "larger than the limit" in read("p.xlsx", 2)[1]
    path.write_bytes(path.read_bytes()[:2000])
    assert "cannot be read as an .xlsx workbook" in read("p.xlsx", 2)[1]
