import numpy as np
import pandas as pd
import pytest

from tasks.record.official import official_days

DAYS = pd.bdate_range("2020-01-01", periods=302)


def rows(model="hs", var=1.0, breaches=(), days=slice(None), **columns):
    """300 days with an outcome and tomorrow, with a loss of 2 on the days of `breaches`."""
    loss = np.where(np.isin(np.arange(301), breaches), 2.0, 0.0)
    frame = pd.DataFrame({"as_of": DAYS[:-1], "date": DAYS[1:], "loss": loss})
    frame.loc[300, ["date", "loss"]] = None
    return frame.assign(model=model, level=0.99, var=var, es=var, **columns)[days]


def standing(forecasts, published, lead="hs", model="hs"):
    return official_days(forecasts, published, lead)[model, 0.99].standing()


def test_without_a_record_the_days_are_the_present_models():
    days = official_days(rows(breaches=[10, 60, 70]), None, "hs")["hs", 0.99]

    assert (len(days), days.departs) == (300, False)
    assert vars(days.standing()) == {
        "zone": "green",
        "days": 250,
        "breaches": 2,
        "days_on_record": 0,
        "plus_factor": 0.0,
        "frtb_multiplier": 1.5,
        "frtb_desk": "pass",
    }


def test_the_record_counts_on_its_days_and_the_present_model_on_the_others():
    present = rows(breaches=[100, 290])
    record = rows(breaches=range(270, 277), days=slice(260, None), is_lead=True)

    days = official_days(present, record, "hs")["hs", 0.99]

    found, last = days.standing(), days.to_frame().iloc[-1]
    assert (found.breaches, found.days_on_record, found.plus_factor) == (8, 40, 0.75)
    assert (last["breaches"], last["days"], last["zone"], days.departs) == (8, 250, "yellow", True)


def test_the_leads_record_follows_whichever_model_led_and_the_others_keep_their_own():
    present = pd.concat([rows("hs", 3.0), rows("blend", 3.0)])
    record = pd.concat(
        [
            rows("blend", 3.0, [270, 285], slice(260, 280), is_lead=False),
            rows("hs", 1.0, [270, 285], slice(260, 280), is_lead=True),
            rows("hs", 1.0, [270, 285], slice(280, None), is_lead=False),
            rows("blend", 3.0, [270, 285], slice(280, None), is_lead=True),
        ]
    )

    days = official_days(present, record, "blend")

    assert days["blend", 0.99].model[[259, 260, 279, 280]].tolist() == [
        "blend",
        "hs",
        "hs",
        "blend",
    ]
    assert [days[model, 0.99].standing().breaches for model in ("blend", "hs")] == [1, 2]


def test_a_record_does_not_count_without_its_outcome_or_after_the_last_forecast():
    record = rows(breaches=[280, 295], days=slice(270, None), is_lead=True)
    record.loc[280, ["date", "loss"]] = None

    found = standing(rows(days=slice(290)), record)

    assert (found.breaches, found.days_on_record) == (0, 19)


@pytest.mark.parametrize(("recorded", "days"), [(slice(0), 100), (slice(150, 200), 250)])
def test_a_year_does_not_reach_across_a_hole_unless_the_record_fills_it(recorded, days):
    present = pd.concat([rows(days=slice(150)), rows(days=slice(200, None))])

    assert standing(present, rows(days=recorded, is_lead=True)).days == days


def test_a_day_counts_once_when_a_portfolios_days_have_changed():
    present = rows().drop(index=280)
    present.loc[279, "date"] = DAYS[281]
    record = rows(breaches=[280], days=slice(280, None), is_lead=True)

    days = official_days(present, record, "hs")["hs", 0.99]

    assert pd.Index(days.date).is_unique
    assert (days.standing().days, days.standing().breaches) == (250, 1)
