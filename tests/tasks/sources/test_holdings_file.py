from pathlib import Path

import pandas as pd
import pytest

from tasks.errors import SourceError
from tasks.settings.series import ReadOptions
from tasks.sources.holdings_file import read_holdings

EXPECTED = [
    ["2024-03-14", "SAP", 1200.5],
    ["2024-03-14", "BP", -300.0],
    ["2024-03-15", "SAP", 900.0],
]


def read(text, encoding="utf-8", **options):
    return read_holdings(Path("fund.csv"), ReadOptions(**options), text.encode(encoding))


def rows(file):
    days = file.rows["date"].dt.strftime("%Y-%m-%d")
    return file.rows.assign(date=days)[["date", "series", "quantity"]].values.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "date,series,quantity\n2024-03-14,SAP,1200.5\n2024-03-14,BP,-300\n2024-03-15,SAP,900",
        "Bestand\n\nDatum;Ticker;Stück\n15.03.2024;SAP;900\n14.03.2024;SAP;1.200,50\n"
        "14.03.2024;BP;(300)",
        'Name,Symbol,As of,Side,Shares,Market Value\nSAP SE,SAP,3/14/2024,Long,"1,200.5",9\n'
        "BP plc,BP,3/14/2024,Short,300,9\nSAP SE,SAP,3/15/2024,Long,900,9",
        "date,SAP,BP\n2024-03-14,1200.5,-300\n2024-03-15,900,",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_layouts_read_alike(text, encoding):
    assert rows(read(text, encoding)) == EXPECTED


def test_holdings_are_read_from_a_workbook(tmp_path):
    frame = pd.DataFrame(EXPECTED, columns=["Date", "Series", "Quantity"])
    frame.astype({"Date": "datetime64[us]"}).to_excel(tmp_path / "fund.xlsx", index=False)
    assert rows(read_holdings(tmp_path / "fund.xlsx")) == EXPECTED


def test_undated_holdings_keep_their_values_groups_and_currencies():
    file = read("series,quantity,value,group,currency\nBP,,5000,Oil,GBX\nNA,20240314,7,,CAD")
    assert file.rows["date"].isna().all()
    assert file.rows[["series", "group"]].values.tolist() == [["BP", "Oil"], ["NA", ""]]
    assert file.rows[["quantity", "value"]].fillna(0).values.tolist() == [[0, 5000], [20240314, 0]]
    assert file.currencies == {"BP": "GBX", "NA": "CAD"}


def test_a_total_is_told_from_a_share_of_that_name():
    for last, count in (("Total,12", 2), ("Total,", 2), ("Total,9", 3)):
        assert len(read(f"series,quantity\nSAP,5\nBP,7\n{last}").rows) == count


def test_a_date_alone_empties_the_book():
    file = read("date,series,quantity\n2024-03-14,SAP,5\n2024-03-15,,\n2024-03-18,SAP,6")
    assert file.rows["quantity"].tolist() == [5, 0, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "date,series,quantity\n2024-03-14,SAP,5\n2024-03-14,BP,lots",
            "'lots' on line 3",
        ),
        ("date,series,quantity\n2024-03-14,SAP,5\n2024-03-14,BP,", "line 3 has no number for 'BP'"),
        ("series,quantity\nSAP,5\nBP,n/a", "line 3 has no number for 'BP'"),
        ("series,quantity\nSAP,5\nBP,lots\nVOD,7", "'lots' on line 3"),
        ("date,series,quantity\n2024-03-14,SAP,5\n2024-03-14,,7", "line 3 names no series"),
        ("date,series,weight\n2024-03-14,SAP,5", "--value 1000000"),
        ("series,quantity,side\nSAP,5,hold", "write long or short"),
        ("series,quantity,when\nSAP,5,2020-03-14\nSAP,6,2021-04-15", "may not be the day"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(SourceError, match=f"fund.csv: .*{message}"):
        read(text)
