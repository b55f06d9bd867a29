"""The tables in the tools that users read them with, and the spec's schema in a validator."""

import itertools
import json
import re
import tomllib

import duckdb
import jsonschema
import pandas as pd
import polars as pl
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from conftest import EXAMPLES, ROOT, pollsweep

STARTER = (ROOT / "sweeps/starter.toml").read_text() + "joint = true\nmin_probability = 1e-5\n"


def test_the_snippets_in_the_docs_run_and_agree(run, tmp_path, monkeypatch):
    run(STARTER)
    monkeypatch.chdir(tmp_path)
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", (ROOT / "docs/pipelines.md").read_text(), re.DOTALL):
        exec(snippet, names)
    waits = names["waits"]
    assert waits.shape == (17, 6)
    assert waits.drop("load").to_numpy().ravel() == pytest.approx(names["table"].to_numpy().ravel(), nan_ok=True)
    assert names["best"].fetchall()[0][:2] == (0.1, 16)
    assert names["overflow"]["probability"].max() <= 1
    assert 0 < names["both_empty"]["probability"].min() < names["both_empty"]["probability"].max() < 1
    assert names["spec"] == STARTER
    table = pl.read_parquet("output/study/results.parquet").filter(queue="voice", k=4, status="ok")
    assert table.filter(pl.col("sojourn_p99") <= 8)["load"].max() <= names["highest_load"]
    assert names["highest_load"] <= table.filter(pl.col("sojourn_p99") > 8)["load"].min()
    assert names["weights"] == min(itertools.product(range(1, 7), repeat=3), key=names["cost"])


@pytest.mark.parametrize("name", ["results", "distributions", "joint"])
def test_each_table_reads_filters_and_sorts_everywhere(run, name):
    path = str(run(STARTER) / f"{name}.parquet")
    table = pq.read_table(path)
    voice = table.filter(pc.equal(table["queue"], "voice")).sort_by("queue").num_rows
    assert 0 < voice < table.num_rows
    assert pq.read_table(path, filters=[("queue", "==", "voice")]).num_rows == voice
    assert len(pd.read_parquet(path).query("queue == 'voice'").sort_values("queue")) == voice
    assert pl.scan_parquet(path).filter(queue="voice").sort("queue").collect().height == voice
    assert len(duckdb.read_parquet(path).filter("queue = 'voice'").order("queue").fetchall()) == voice


def test_an_empty_table_keeps_its_columns(run):
    folder = run(STARTER.replace('"voice_share * load"', "5"))
    assert pq.read_table(folder / "joint.parquet").column_names[-2:] == ["jobs", "probability"]
    assert pl.read_parquet(folder / "distributions.parquet").height == 0


def test_a_points_table_from_pandas_may_have_categories_and_an_index(run, tmp_path):
    designs = pd.DataFrame({"k": [1, 2], "rule": pd.Categorical(["gated", "k-limited"])}, index=[7, 3])
    designs.to_parquet(tmp_path / "designs.parquet")
    queue = "[[queue]]\narrival_rate = 0.5\nservice = 1\nswitchover = 0.1\ndiscipline = 'rule'\nk = 'k'"
    results = pl.read_parquet(run(f"points.file = 'designs.parquet'\n{queue}") / "results.parquet")
    assert results.columns[:4] == ["point", "k", "rule", "queue"]
    assert results["queue_discipline"].to_list() == ["gated", "k-limited"]


def test_the_schema_takes_every_example_and_refuses_a_typo(tmp_path):
    schema = json.loads(pollsweep("schema", cwd=tmp_path))
    for path in [*EXAMPLES, *(ROOT / "tests/reference/cases").glob("*.toml")]:
        jsonschema.validate(tomllib.loads(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(tomllib.loads(STARTER.replace("switchover ", "switch_over ")), schema)


def test_statistics_let_a_filter_skip_row_groups_and_lose_no_row(run):
    queue = "[[queue]]\narrival_rate = 'load'\nservice = 1\nswitchover = 0.1\ndiscipline = 'gated'\n"
    path = str(run(f"[sweep]\nload = [0.5, 2.0]\ncopy = {{ from = 1, to = 100000 }}\n{queue}") / "results.parquet")
    metadata = pq.read_metadata(path)
    groups = [metadata.row_group(group).column(0).statistics for group in range(metadata.num_row_groups)]
    assert len(groups) > 2 and [it.min for it in groups[1:]] == [it.max + 1 for it in groups[:-1]]
    # Some columns are null in all rows of the first group, some in the last, and so are their pages.
    for condition, expression, rows in [
        ("point = 150000", pl.col("point") == 150000, 1),
        ("mean_wait > 0", pl.col("mean_wait") > 0, 100000),
        ("mean_wait IS NULL", pl.col("mean_wait").is_null(), 100000),
        ("message IS NULL", pl.col("message").is_null(), 100000),
        ("message > 'a'", pl.col("message") > "a", 100000),
        (
            "status = 'unstable' AND method IS NULL",
            (pl.col("status") == "unstable") & pl.col("method").is_null(),
            100000,
        ),
    ]:
        assert duckdb.read_parquet(path).filter(condition).count("*").fetchall() == [(rows,)], condition
        assert pl.scan_parquet(path).filter(expression).collect().height == rows, condition
    assert pq.read_table(path, filters=[("mean_wait", ">", 0)]).num_rows == 100000
