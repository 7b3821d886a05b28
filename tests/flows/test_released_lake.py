"""The daily flow on a lake that the released version wrote."""

import pandas as pd
import pytest

from tests.flows.cli.commands import tailwatch  # noqa: F401
from tests.released.desks import (
    NEXT_DAY,
    alerts,
    assert_rows_kept,
    dated_exports,
    released_desk,
    table,
)


@pytest.mark.slow
def test_the_daily_flow_goes_on_without_repeating_an_alert(tmp_path, tailwatch, prefect_server):  # noqa: F811
    before, desk = released_desk(tmp_path / "before"), released_desk(tmp_path)
    ended = tailwatch("run", "--as-of", NEXT_DAY)
    assert ended.status == 0, ended.err
    for name in ("prices", "quarantine", "revisions", "runs"):
        assert_rows_kept(table(before, name), table(desk, name))
    assert dated_exports(before).items() < dated_exports(desk).items()
    latest = pd.read_csv(desk / "data_lake/reports/exports/latest.csv")
    assert set(latest["as_of"]) == {NEXT_DAY}
    old = {alert["id"]: alert["raised"] for alert in alerts(before)}
    assert old.items() <= {alert["id"]: alert["raised"] for alert in alerts(desk)}.items()
    assert {alert["date"] for alert in alerts(desk) if alert["id"] not in old} <= {NEXT_DAY}
