"""Random sequences of new days, corrections and settings end like a fresh run."""

import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

import risk
from tasks.storage.folder import Folder
from tasks.verify import Verification
from tests.desk import Desk, assert_same_lake, random_prices

WINDOW, FIRST = 100, 112
KEY = ["series", "model", "level", "as_of"]
ISSUED = [*KEY, "var", "es", "is_lead", "run_id", "published_at"]
LATER = ("published_horizons", "published_limits", "published_values")
WEIGHTS = [{"A": 1.0}, {"A": 0.5, "B": 0.5}, {"A": 0.3, "B": -0.4}, {"B": 1.0}]


class Killed(BaseException):
    pass


class Life(RuleBasedStateMachine):
    """Each step changes something, may be killed at some write, and ends with a daily run."""

    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.desk = Desk(Path(self.scratch.name), window=WINDOW, models=["hs", "own"])
        self.market = pd.DataFrame({"A": random_prices(1), "B": random_prices(2)})
        self.days, self.weights, self.decay = FIRST, WEIGHTS[0], 0.94
        self.desk.keys |= {"horizons": [3], "horizon_method": "sqrt"}
        self.shares, self.most = {FIRST - 5: 100}, 400  # of B from each day on, and the limit
        self.reported = dict.fromkeys(LATER)
        self.weights_on = {}  # those with which each day's last daily run had ended
        self.seen = {"prices": set(), "forecasts": set(), "losses": set()}
        self.past = None
        self.run_and_check(None)

    def teardown(self):
        assert_same_lake(self.desk, self.desk.afresh())
        verification = Verification(self.desk.lake)
        assert {f.result for name in verification.names for f in verification.of(name)} == {"ok"}
        self.scratch.cleanup()

    kills = st.none() | st.integers(0, 30)

    @precondition(lambda self: self.days < 155)
    @rule(days=st.integers(1, 3), kill=kills, weights=st.sampled_from([None, *WEIGHTS]))
    def new_days(self, days, kill, weights):
        self.days, self.weights = self.days + days, weights or self.weights
        self.run_and_check(kill)

    @rule(name=st.sampled_from("AB"), back=st.integers(1, 8), kill=kills)
    def restatement(self, name, back, kill):
        day = self.market.index[self.days - back]
        self.market.loc[day, name] = round(self.market.loc[day, name] * 1.02, 4)
        self.run_and_check(kill)

    @rule(
        weights=st.sampled_from(WEIGHTS),
        decay=st.sampled_from([0.9, 0.94]),
        lead=st.sampled_from(["hs", "own"]),
        kill=kills,
    )
    def new_settings(self, weights, decay, lead, kill):
        self.weights, self.decay, self.desk.keys["lead_model"] = weights, decay, lead
        self.run_and_check(kill)

    @rule(
        back=st.integers(1, 5),
        shares=st.sampled_from([10, 100, 300]),
        most=st.sampled_from([100, 400, 900]),
        kill=kills,
    )
    def corrected_holdings_and_new_terms(self, back, shares, most, kill):
        self.shares[self.days - back], self.most = shares, most
        self.run_and_check(kill)

    @precondition(lambda self: self.days < 155)
    @rule(back=st.integers(1, 8), days=st.integers(0, 2), kill=kills)
    def backfill(self, back, days, kill):
        self.days += days
        self.lay_out()
        issued, limits = self.record()[ISSUED], self.desk.files("published_limits")
        self.attempt(lambda: self.desk.backfill(self.market.index[self.days - back]), kill)
        pd.testing.assert_frame_equal(self.record()[ISSUED], issued)
        assert self.desk.files("published_limits") == limits
        self.run_and_check(None)

    def lay_out(self):
        for name, prices in self.market[: self.days].items():
            self.desk.add(name, prices, forecast=name == "A", currency="USD")
        weights = ", ".join(f"{name} = {weight}" for name, weight in self.weights.items())
        self.desk.tables = (
            f'[custom_models.own]\nbase = "vwhs-ewma"\ndecay = {self.decay}\n'
            f"[portfolios.MIX]\nweights = {{ {weights} }}\n"
            f"[books.FUND]\nholdings = '{self.desk.folder / 'fund.csv'}'\ncurrency = 'USD'\n"
            f"[limits.fund]\nof = 'FUND'\nhorizon = 3\namount = {self.most}\n"
            f"[limits.mix]\nof = 'MIX'\nshare = {self.most / 20_000}"
        )
        days = self.market.index[list(self.shares)]
        rows = pd.DataFrame({"date": days, "series": "B", "quantity": self.shares.values()})
        rows.to_csv(self.desk.folder / "fund.csv", index=False)

    def attempt(self, action, kill):
        """From the write of that number on, nothing reaches the disk."""
        writes, write = count(), Folder.write

        def dying(folder, key, content):
            if kill is not None and next(writes) >= kill:
                raise Killed
            return write(folder, key, content)

        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            patch.setattr(Folder, "write", dying)
            action()

    def record(self):
        return self.desk.lake.read("published").sort_values(KEY, ignore_index=True)

    def run_and_check(self, kill):
        self.lay_out()
        today = self.market.index[self.days - 1]
        if kill is not None:
            self.attempt(lambda: self.desk.run(today), kill)
            self.note_what_is_stored()
        assert not self.desk.run(today).problems
        self.weights_on[today] = self.weights
        self.check_forecasts()
        self.check_record(today)
        self.check_what_else_was_reported(today)
        self.note_what_is_stored()

    def returns(self, weights):
        return np.log(self.market[: self.days]).diff()[1:][list(weights)] @ pd.Series(weights)

    def check_forecasts(self):
        models = {"hs": "hs", "own": risk.model("vwhs-ewma", decay=self.decay)}
        for name, weights in {"A": {"A": 1.0}, "MIX": self.weights}.items():
            for model, built in models.items():
                fresh = risk.rolling_forecast(self.returns(weights), built, WINDOW)
                stored = self.desk.lake.read("forecasts", name, model, list(fresh))
                pd.testing.assert_frame_equal(stored, fresh, check_dtype=False, rtol=1e-10)

    def check_record(self, today):
        record = self.record()
        if self.past is not None:
            closed = [rows[rows["as_of"] < today][ISSUED] for rows in (record, self.past)]
            pd.testing.assert_frame_equal(*(rows.reset_index(drop=True) for rows in closed))
        self.past = record
        assert set(record["as_of"]) == set(self.weights_on)

        tomorrow = self.desk.lake.read("forecasts").query("date.isna()").sort_values(KEY)
        newest = record[record["as_of"] == today]
        assert newest[[*KEY, "var"]].values.tolist() == tomorrow[[*KEY, "var"]].values.tolist()
        assert set(newest["model"][newest["is_lead"]]) == {self.desk.keys.get("lead_model", "hs")}
        settled = record[(record["as_of"] < today) & (record["series"] != "FUND")]
        for (name, day), rows in settled.groupby(["series", "as_of"]):
            returns = self.returns(self.weights_on[day] if name == "MIX" else {"A": 1.0})
            following = returns.index[returns.index > day][0]
            assert set(rows["date"]) == {following}
            np.testing.assert_allclose(rows["loss"], -returns[following], atol=1e-12)

    def check_what_else_was_reported(self, today):
        """No later terms, holdings or model alter an evening's horizons, net value or limits."""
        for table, before in self.reported.items():
            rows = self.desk.lake.read(table).drop(columns=["date", "loss"], errors="ignore")
            assert set(rows["as_of"]) == set(self.weights_on)
            if before is not None:
                closed = (
                    one[one["as_of"] < today].reset_index(drop=True) for one in (rows, before)
                )
                pd.testing.assert_frame_equal(*closed)
            self.reported[table] = rows
        use = ["limit", "terms", "used", "state"]
        now, record = self.desk.lake.read("limits"), self.reported["published_limits"]
        tonight = [rows[rows["as_of"] == today][use].values.tolist() for rows in (now, record)]
        assert tonight[0] == tonight[1]
        for _, rows in record.groupby("limit"):
            if len(rows) > 1 and rows["as_of"].iloc[-2] == self.market.index[self.days - 2]:
                (state, days), (new_state, new_days) = rows[["state", "days"]].values[-2:]
                assert new_days == (days + 1 if state == new_state else 1)

    def note_what_is_stored(self):
        """Every figure that the lake ever held is still in its table or among the revisions."""
        lake = self.desk.lake
        revisions = lake.read("revisions")
        kinds = {
            "prices": (["series", "date", "close"], lake.read("prices"), revisions),
            "forecasts": ([*KEY, "var"], lake.read("forecasts"), revisions),
            "losses": ([*KEY, "loss"], self.record(), lake.read("published_revisions")),
        }
        for kind, (columns, *tables) in kinds.items():
            rows = pd.concat(table[columns] for table in tables).dropna()
            now = set(rows.itertuples(index=False, name=None))
            assert self.seen[kind] <= now, kind
            self.seen[kind] = now


@pytest.mark.slow
def test_random_events_leave_the_record_intact_and_the_lake_like_a_fresh_one():
    lives = settings(
        max_examples=2,
        stateful_step_count=12,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(12)(Life), settings=lives)
