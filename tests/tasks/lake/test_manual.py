"""The manual's description of the lake's tables is complete, and its SQL example works."""

import re
from pathlib import Path

import duckdb
import pytest

from tasks.lake.schemas import SCHEMAS
from tests.desk import Desk, random_prices

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("table", SCHEMAS)
def test_every_column_is_described(table):
    sections = (ROOT / "data_lake" / "README.md").read_text().split("\n## ")

    def words(name):
        (section,) = [text for text in sections if f"`{name}`" in text.partition("\n")[0]]
        borrowed = re.findall(r"columns of `(\w+)`", section)
        return set(re.findall(r"`(\w+)`", section)).union(*map(words, borrowed))

    assert set(SCHEMAS[table].names) <= words(table)


def test_the_manual_lists_every_table():
    listed = (ROOT / "docs" / "lake.md").read_text().partition("## The tables")[2]
    tables = {table for table in SCHEMAS if not table.endswith("_revisions")}
    assert set(re.findall(r"`([a-z]\w+)`", listed)) == tables


def test_the_sql_example_counts_the_breaches(tmp_path, monkeypatch):
    desk = Desk(tmp_path, models=["hs"]).add("BRK/B", random_prices())
    desk.run()
    monkeypatch.chdir(tmp_path)
    (query,) = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "lake.md").read_text(), re.DOTALL)

    rows = desk.forecasts().query("level == 0.99")
    breaches = (rows["loss"] > rows["var"]).sum()
    assert duckdb.sql(query).fetchall() == [("BRK/B", "hs", breaches, 59)]
