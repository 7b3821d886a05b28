"""Yield curves: read, validated, stored and revised."""

import threading
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

from tasks.errors import SettingsError, SourceError
from tasks.ingest import curves
from tasks.lake import Lake
from tasks.pipeline.driver import run_pipeline
from tasks.settings import load_settings
from tasks.sources import downloading
from tasks.sources.curves.file import tenor_in
from tasks.sources.curves.options import CurveSettings
from tasks.sources.curves.reading import read_curve
from tests.reference import shared_path

DAYS = pd.bdate_range(end="2024-03-28", periods=30)
NOW = datetime(2024, 3, 29, 12, tzinfo=UTC)


def quotes():
    moves = 0.03 * np.sin(np.arange(30.0))[:, None]
    return pd.DataFrame((moves + np.array([0.3, 2.0, 3.0])).round(3), DAYS, ["3M", "2Y", "10Y"])


@pytest.fixture
def run(lake, tmp_path):
    def run(table=None, now=NOW, **keys):
        if table is not None:
            table.to_csv(tmp_path / "curve.csv", index_label="date")
        keys = {"file": tmp_path / "curve.csv", "currency": "USD", "quotes": "zero"} | keys
        settings = CurveSettings(**keys).series()
        stored = curves.read_stored(lake, "C", settings)
        delivery = read_curve(settings.curve, None, now.date())
        result = curves.ingest_curve("C", settings, stored, delivery, now)
        curves.store(lake, "C", result, "run")
        return result

    return run


def stored(lake):
    return lake.read("curves", "C").pivot(index="date", columns="tenor", values="quote")


@pytest.mark.parametrize(
    ("header", "years"),
    {
        "1 Mo": 1 / 12,
        "1.5 Month": 0.125,
        "10 Yr": 10,
        "10Y": 10,
        "DGS10": 10,
        "DGS3MO": 0.25,
        "SR_10Y": 10,
        "SR_1Y6M": 1.5,
        "BC_30YEAR": 30,
        "5 Jahre": 5,
        "0.5": 0.5,
        "Spot rate, 10-year maturity (YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y)": 10,
        "10Y minus 2Y": None,
        "Volume": None,
    }.items(),
)
def test_tenors_are_read_as_people_head_them(header, years):
    assert tenor_in(header) == pytest.approx(years)


def test_a_second_run_changes_nothing_and_a_correction_is_revised(run, lake):
    assert run(quotes()).changed
    assert not run(quotes()).changed
    corrected = quotes()
    corrected.iloc[25, 1] = 2.2
    run(corrected[20:])
    assert (stored(lake).to_numpy() == corrected.to_numpy()).all()
    (row,) = lake.read("curve_revisions", "C").itertuples()
    assert (row.date, row.tenor, row.quote) == (DAYS[25], 2, quotes().iloc[25, 1])


def test_par_yields_are_stored_with_their_zero_rates(run):
    flat = run(quotes() * 0 + 4.0, quotes="par").prices
    assert flat["zero"][flat["tenor"] > 1].to_numpy() == pytest.approx(200 * np.log(1.02), abs=0.01)


def test_a_bad_quote_is_quarantined_and_never_displaces_a_stored_one(run, lake):
    spoilt = quotes()
    spoilt.iloc[10, 2] *= 100
    assert run(spoilt).quarantined[["date", "tenor"]].to_numpy().tolist() == [[DAYS[10], 10]]
    assert stored(lake).isna().sum().tolist() == [0, 0, 1]
    run(quotes())
    run(spoilt)
    assert (stored(lake).to_numpy() == quotes().to_numpy()).all()


def test_a_day_in_fractions_is_quarantined_whole(run, lake):
    spoilt = quotes()
    spoilt.iloc[10] /= 100
    assert len(run(spoilt).quarantined) == 3
    assert DAYS[10] not in stored(lake).index


def test_a_lasting_jump_in_one_tenor_holds_the_whole_curve(run, lake):
    spoilt = quotes()
    spoilt.iloc[20:, 1] /= 100
    assert "at 2Y, the rate jumps" in run(spoilt).held
    assert stored(lake).index[-1] == DAYS[19]


def test_another_curve_in_the_same_file_is_held_until_accepted(run, lake):
    run(quotes())
    assert "accept_new_history = 2024-03-28" in run(quotes() + 1).held
    assert (stored(lake).to_numpy() == quotes().to_numpy()).all()
    run(quotes() + 1, accept_new_history=DAYS[-1].date())
    assert len(lake.read("curve_revisions", "C")) == 90


def test_a_curve_in_fractions_is_refused_until_its_unit_is_given(run, lake):
    with pytest.raises(SourceError, match=r'the curve C: .* unit = "fraction"'):
        run(quotes() / 100)
    run(quotes() / 100, unit="fraction")
    assert (stored(lake).to_numpy() == quotes().to_numpy()).all()


def test_a_tenor_twice_is_refused(run):
    with pytest.raises(SourceError, match="the tenor 2Y twice, as '2Y' and '24M'"):
        run(quotes().rename(columns={"10Y": "24M"}))


def test_a_curve_that_stops_is_stale(run):
    assert "C is stale: its last quote is of 2024-03-14" in run(quotes()[:-10]).stale


@pytest.mark.parametrize(
    ("file", "tenors", "first", "last"),
    [
        ("treasury-par.csv", 13, "1990-01-02", "2026-08-21"),
        ("ecb-aaa-spot.csv", 5, "2004-09-06", "2025-10-02"),
        ("jgbcme_all.csv", 15, "1974-09-24", "2026-04-30"),
        ("layouts/treasury-2000.csv", 10, "2000-01-03", "2000-12-29"),
        ("layouts/treasury-2024.csv", 13, "2024-01-02", "2024-06-25"),
        ("layouts/treasury-2026.csv", 14, "2026-01-02", "2026-08-21"),
        ("layouts/treasury-archive.csv", 13, "1990-01-02", "2024-12-31"),
        ("layouts/ecb-portal-10Y.csv", 1, "2004-09-06", "2025-10-02"),
        ("layouts/fred-DGS10.csv", 1, "2015-12-22", "2025-12-22"),
        ("layouts/fred-old-DGS20.csv", 1, "1962-01-02", "2024-07-30"),
    ],
)
def test_publishers_files_are_kept_whole(run, file, tenors, first, last):
    path = shared_path("markets", "rates", file)
    result = run(file=path, now=datetime(2026, 9, 1, tzinfo=UTC))
    days = result.prices["date"].iloc[[0, -1]].dt.strftime("%F").tolist()
    assert (result.prices["tenor"].nunique(), days) == (tenors, [first, last])
    assert (result.held, result.notices, len(result.quarantined)) == (None, {}, 0)


@pytest.fixture
def publisher(monkeypatch, tmp_path):
    """A server on loopback with the replies of the Treasury and the ECB."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            run.asked.append(self.path)
            self.send_response(run.status)
            self.end_headers()
            self.wfile.write(next((v for k, v in run.replies.items() if k in self.path), b""))

        def log_message(self, *arguments):
            pass

    def run(source, as_of):
        url = f"http://127.0.0.1:{server.server_port}"
        config = tmp_path / "tailwatch.toml"
        config.write_text(f'[curves.C]\nsource = "{source}"\nurl = "{url}"')
        run.asked = []
        return run_pipeline(load_settings(config), as_of).record.states["C"]

    run.status, run.lake = 200, Lake(tmp_path / "data_lake")
    monkeypatch.setattr(downloading, "FIRST_WAIT", 0)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield run
        server.shutdown()


def test_the_treasury_is_asked_year_by_year_and_then_only_for_new_days(publisher):
    publisher.replies = {
        "/2023/all": b'Date,"3 Mo","10 Yr"\n12/29/2023,5.40,3.88\n12/28/2023,5.45,3.84\n',
        "/2024/all": b'Date,"1 Mo","3 Mo","10 Yr"\n01/03/2024,5.5,5.48,3.91\n01/02/2024,5.55,,3.95',
    }
    state = publisher("treasury", date(2024, 1, 2))
    assert (state.state, state.last_date, len(publisher.asked)) == ("ok", date(2024, 1, 2), 35)
    assert publisher("treasury", date(2024, 1, 3)).last_date == date(2024, 1, 3)
    assert len(publisher.asked) == 2
    assert stored(publisher.lake)[10].tolist() == [3.84, 3.88, 3.95, 3.91]

    publisher.replies = {"/all": b"<html>Maintenance</html>"}
    state = publisher("treasury", date(2024, 1, 4))
    assert (state.state, state.last_date) == ("failed", date(2024, 1, 3))
    assert "not its table of yields" in state.message


def test_the_ecb_gives_a_row_for_each_tenor_and_day(publisher):
    head = "KEY,FREQ,REF_AREA,CURRENCY,PROVIDER_FM,INSTRUMENT_FM,PROVIDER_FM_ID,DATA_TYPE_FM"
    rows = [
        f"YC.B.U2.EUR.4F.G_N_A.SV_C_YM.{tenor},B,U2,EUR,4F,G_N_A,SV_C_YM,{tenor},{day},{rate}"
        for tenor, rate in (("SR_3M", -0.6), ("SR_10Y", 0.25))
        for day in ("2020-03-02", "2020-03-03")
    ]
    publisher.replies = {"/YC/": "\r\n".join([f"{head},TIME_PERIOD,OBS_VALUE", *rows]).encode()}
    assert publisher("ecb", date(2020, 3, 3)).state == "ok"
    assert publisher.lake.read("curves", "C")["zero"].tolist() == [-0.6, 0.25] * 2

    publisher.replies = {}
    assert publisher("ecb", date(2020, 3, 4)).state == "ok"
    assert publisher.asked[0].endswith("startPeriod=2020-02-02")
    publisher.status = 404
    assert "status 404" in publisher("ecb", date(2020, 3, 4)).message


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('file = "a.csv"\ncurrency = "USD"', "say what the file holds"),
        ('file = "a.csv"\nquotes = "par"', "curves.C.currency: this key is missing"),
        ('source = "ecb"\ncurrency = "USD"', "gives zero rates in EUR"),
        ('source = "ecb"\nquote = "zero"', "did you mean 'quotes'"),
    ],
)
def test_a_mistake_in_the_configuration_is_explained(tmp_path, keys, message):
    (tmp_path / "t.toml").write_text(f"[curves.C]\n{keys}")
    with pytest.raises(SettingsError, match=message):
        load_settings(tmp_path / "t.toml")
