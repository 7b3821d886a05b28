"""The column names and types of each table in the lake, apart from its partition columns."""

import pyarrow as pa

FORMAT_VERSION = 2

_DAY = pa.timestamp("us")
_MOMENT = pa.timestamp("us", tz="UTC")
_TEXT = pa.string()
_NUMBER = pa.float64()
_COUNT = pa.int64()

BAR_COLUMNS = ("open", "high", "low", "close", "adj_close", "volume")

_BAR = {"date": _DAY, **dict.fromkeys(BAR_COLUMNS, _NUMBER)}
_FORECAST = {
    "as_of": _DAY,
    "date": _DAY,
    **dict.fromkeys(("level", "var", "es", "sigma", "loss", "pit"), _NUMBER),
    "status": _TEXT,
    "window": _COUNT,
    "settings": _TEXT,
    "version": _TEXT,
    "run_id": _TEXT,
    "inputs": _COUNT,
    "exposure": _NUMBER,
}
_HORIZON = {"model": _TEXT, "horizon": _COUNT, "method": _TEXT, **_FORECAST}
_SUBJECT = {"model": _TEXT, "level": _NUMBER}
_PUBLISHED = {
    **_SUBJECT,
    "as_of": _DAY,
    "var": _NUMBER,
    "es": _NUMBER,
    "is_lead": pa.bool_(),
    "run_id": _TEXT,
    "published_at": _MOMENT,
    "date": _DAY,
    "loss": _NUMBER,
    "exposure": _NUMBER,
    "basis": _TEXT,
    "seal": _TEXT,
}
_POSITION = {"position": _TEXT, "group": _TEXT}
_HOLDING = {"date": _DAY, **_POSITION, "quantity": _NUMBER, "value": _NUMBER, "shares_of": _DAY}
_LIMIT = {
    "limit": _TEXT,
    "as_of": _DAY,
    **dict.fromkeys(("figure", "allowed", "used"), _NUMBER),
    "state": _TEXT,
    "days": _COUNT,
    "note": _TEXT,
    "terms": _TEXT,
}
_ISSUED = {"run_id": _TEXT, "published_at": _MOMENT, "seal": _TEXT}
#: Tables whose replaced rows go to a table of the same name with "_revisions".
_REVISED = {
    "published_horizons": {**_PUBLISHED, "horizon": _COUNT, "method": _TEXT, "value": _NUMBER},
    "published_limits": {**_LIMIT, "value": _NUMBER, "currency": _TEXT, **_ISSUED},
    "published_values": {
        "as_of": _DAY,
        **dict.fromkeys(("value", "exposure"), _NUMBER),
        "currency": _TEXT,
        **_ISSUED,
    },
    "desk_pnl": {
        "date": _DAY,
        **dict.fromkeys(("actual", "hypothetical", "value"), _NUMBER),
        "currency": _TEXT,
    },
}

_QUOTE = {"date": _DAY, "tenor": _NUMBER, "quote": _NUMBER}

_TERMS = {
    **dict.fromkeys(("name", "type", "currency"), _TEXT),
    "maturity": _DAY,
    **dict.fromkeys(("coupon", "frequency"), _NUMBER),
    **dict.fromkeys(("day_count", "curve", "spread", "underlying"), _TEXT),
    **dict.fromkeys(("multiplier", "conversion_factor"), _NUMBER),
    "right": _TEXT,
    "strike": _NUMBER,
    **dict.fromkeys(("exercise", "volatility", "not_modelled"), _TEXT),
    "shares_of": _DAY,
}
_HOLDING_PRICE = {"date": _DAY, "position": _TEXT, "price": _NUMBER, "priced_on": _DAY}
_REVISION = {"reason": _TEXT, "replaced_at": _MOMENT, "replaced_by": _TEXT}

_COLUMNS = {
    "prices": _BAR,
    "curves": {**_QUOTE, "zero": _NUMBER},
    "curve_quarantine": {**_QUOTE, "reason": _TEXT, "quarantined_at": _MOMENT, "run_id": _TEXT},
    "curve_revisions": {
        "reason": _TEXT,
        "replaced_at": _MOMENT,
        "replaced_by": _TEXT,
        **_QUOTE,
        "zero": _NUMBER,
    },
    "returns": {"date": _DAY, "log_return": _NUMBER, "spans_gap": pa.bool_()},
    "forecasts": _FORECAST,
    "horizon_forecasts": _HORIZON,
    "horizon_revisions": {
        "reason": _TEXT,
        "replaced_at": _MOMENT,
        "replaced_by": _TEXT,
        **_HORIZON,
    },
    "published": _PUBLISHED,
    "published_revisions": {
        "reason": _TEXT,
        "replaced_at": _MOMENT,
        "replaced_by": _TEXT,
        **_PUBLISHED,
    },
    "backtests": {
        **_SUBJECT,
        "period": _TEXT,
        "start": _DAY,
        "end": _DAY,
        "days": _COUNT,
        "test": _TEXT,
        **dict.fromkeys(("statistic", "p_value", "exact_p_value"), _NUMBER),
        "verdict": _TEXT,
        "detail": _TEXT,
    },
    "rankings": {
        **_SUBJECT,
        "period": _TEXT,
        "days": _COUNT,
        "rank": _COUNT,
        **dict.fromkeys(("fz0_score", "dm_statistic", "dm_p_value", "mcs_p_value"), _NUMBER),
        "in_confidence_set": pa.bool_(),
        **dict.fromkeys(("peak_to_trough", "rise_1d", "rise_5d", "rise_30d"), _NUMBER),
    },
    "zones": {**_SUBJECT, "date": _DAY, "days": _COUNT, "breaches": _COUNT, "zone": _TEXT},
    "holdings": _HOLDING,
    "holdings_revisions": {
        "reason": _TEXT,
        "replaced_at": _MOMENT,
        "replaced_by": _TEXT,
        **_HOLDING,
    },
    "terms": _TERMS,
    "terms_revisions": {**_REVISION, **_TERMS},
    "holding_prices": _HOLDING_PRICE,
    "holding_prices_revisions": {**_REVISION, **_HOLDING_PRICE},
    "published_terms": {
        "as_of": _DAY,
        "basis": _TEXT,
        **_TERMS,
        "price": _NUMBER,
        "priced_on": _DAY,
    },
    "published_holdings": {"as_of": _DAY, "basis": _TEXT, "position": _TEXT, "quantity": _NUMBER},
    "valuations": {"date": _DAY, **dict.fromkeys(("value", "exposure", "long", "short"), _NUMBER)},
    "contributions": {
        **_SUBJECT,
        "as_of": _DAY,
        **_POSITION,
        "currency": _TEXT,
        **dict.fromkeys(("value", "var", "es", "standalone_var", "standalone_es"), _NUMBER),
        "quantity": _NUMBER,
    },
    "risk_changes": {
        **_SUBJECT,
        "as_of": _DAY,
        "measure": _TEXT,
        **dict.fromkeys(("before", "market", "trades", "after"), _NUMBER),
    },
    "risk_contributions": {
        **_SUBJECT,
        "as_of": _DAY,
        "risk": _TEXT,
        **dict.fromkeys(("var", "es"), _NUMBER),
    },
    "sensitivities": {
        "as_of": _DAY,
        **_POSITION,
        "factor": _TEXT,
        "tenor": _NUMBER,
        "measure": _TEXT,
        "amount": _NUMBER,
    },
    "instruments": {
        "as_of": _DAY,
        **dict.fromkeys(("position", "type", "underlying"), _TEXT),
        "maturity": _DAY,
        **dict.fromkeys(("strike", "price", "yield", "duration", "spread", "volatility"), _NUMBER),
    },
    "pnl_grid": {
        "as_of": _DAY,
        "underlying": _TEXT,
        **dict.fromkeys(("move", "volatility_move", "pnl"), _NUMBER),
    },
    "stress": {"as_of": _DAY, "scenario": _TEXT, **_POSITION, "loss": _NUMBER},
    "stressed_horizons": {
        "as_of": _DAY,
        "scenario": _TEXT,
        "horizon": _COUNT,
        "level": _NUMBER,
        "measure": _TEXT,
        **dict.fromkeys(("start", "end"), _DAY),
        **dict.fromkeys(("loss", "proxied"), _NUMBER),
        "status": _TEXT,
    },
    "stress_totals": {
        "as_of": _DAY,
        "scenario": _TEXT,
        "kind": _TEXT,
        "start": _DAY,
        "end": _DAY,
        **dict.fromkeys(("loss", "proxied", "explained"), _NUMBER),
        "status": _TEXT,
    },
    "book_contributions": {
        **_SUBJECT,
        "as_of": _DAY,
        "book": _TEXT,
        **dict.fromkeys(("value", "var", "es", "standalone_var", "standalone_es"), _NUMBER),
    },
    "limits": _LIMIT,
    "limit_forecasts": {"kind": _TEXT, "name": _TEXT, **_HORIZON},
    **_REVISED,
    **{
        f"{table}_revisions": {"reason": _TEXT, "replaced_at": _MOMENT, "replaced_by": _TEXT, **own}
        for table, own in _REVISED.items()
    },
    "pnl_backtests": {
        **_SUBJECT,
        "as_of": _DAY,
        "date": _DAY,
        "on_record": pa.bool_(),
        **dict.fromkeys(("var", "actual", "hypothetical", "theoretical"), _NUMBER),
    },
    "notes": {"date": _DAY, "text": _TEXT, "author": _TEXT},
    "checks": {
        "rule": _TEXT,
        "outcome": _TEXT,
        "success": pa.bool_(),
        "count": _COUNT,
        "detail": _TEXT,
        "run_id": _TEXT,
    },
    "holdings_checks": {
        "date": _DAY,
        **dict.fromkeys(("rule", "position"), _TEXT),
        "value": _NUMBER,
        "detail": _TEXT,
        "accepted": pa.bool_(),
    },
    "warnings": {"date": _DAY, "rule": _TEXT, "detail": _TEXT},
    "quarantine": {**_BAR, "reason": _TEXT, "quarantined_at": _MOMENT, "run_id": _TEXT},
    "splits": {"date": _DAY, "ratio": _NUMBER, "found_at": _MOMENT, "run_id": _TEXT},
    "rescalings": {
        **dict.fromkeys(("date", "until"), _DAY),
        "kind": _TEXT,
        "ratio": _NUMBER,
        "found_at": _MOMENT,
        "run_id": _TEXT,
    },
    "revisions": {
        "kind": _TEXT,
        "reason": _TEXT,
        "replaced_at": _MOMENT,
        "replaced_by": _TEXT,
        **_BAR,
        "model": _TEXT,
        # Beside the nulls of price rows, pandas would round `inputs` to a float.
        **{name: kind for name, kind in _FORECAST.items() if name != "inputs"},
    },
    "runs": {
        "run_id": _TEXT,
        "kind": _TEXT,
        "started": _MOMENT,
        "finished": _MOMENT,
        "as_of": _DAY,
        "version": _TEXT,
        "state": _TEXT,
        "message": _TEXT,
        "last_date": _DAY,
        "checks": _TEXT,
    },
}

SCHEMAS: dict[str, pa.Schema] = {table: pa.schema(columns) for table, columns in _COLUMNS.items()}

# Columns that the files of an earlier format lack, and that are null where they are not given.
OPTIONAL_COLUMNS = ("exposure",)

# Tables that keep what others lose, and so are written before them.
HISTORIES = tuple(table for table in SCHEMAS if table.endswith(("quarantine", "revisions")))

# Tables that a run rebuilds unasked, since nothing is lost with them.
REBUILT = (
    "returns",
    "valuations",
    "backtests",
    "rankings",
    "zones",
    "limits",
    "limit_forecasts",
    "pnl_backtests",
    "notes",
    "checks",
    "holdings_checks",
    "warnings",
)


def partitions(table: str) -> tuple[str, ...]:
    return ("series", "model") if table == "forecasts" else ("series",)
