"""Detect breaches, changes of zone, failed fits and stopped series since the last run.

Facts are read from the stored tables, never from a run's memory. So whichever run comes next
finds those of a run that was killed, and a repeated run finds none. The report's summary only
tells which tables need not be opened. Breaches and zones are the official ones.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress

import pandas as pd

from tasks.alerts.ledger import Alert, Kind, Ledger, Mark
from tasks.alerts.unchanged import advance_if_unchanged, is_fallback, snapshot, watched_by
from tasks.errors import DamagedFileError
from tasks.lake import Lake
from tasks.lake.records import RunRecord
from tasks.record.official import official_days
from tasks.report import SeriesSummary, formats
from tasks.settings import Settings

# A run that adds more than this to a series is loading history, not catching up.
LONGEST_CATCH_UP = pd.Timedelta(days=366)
# A restated close can turn a day this recent into a breach.
LOOK_BACK = pd.Timedelta(days=7)

_STUCK: dict[str, Kind] = {"held": "held", "stale": "stale", "failed": "failed"}
_FOR_FALLBACKS = ["as_of", "date", "status"]
_FOR_BREACHES = [*_FOR_FALLBACKS, "model", "level", "var", "es", "loss"]


def adopt_stored_history(ledger: Ledger, settings: Settings, lake: Lake, *, every: bool) -> None:
    """Mark the days whose returns are already stored as past, so that they raise no alerts.

    That is so for a model without a mark, which is new or whose first load was killed, and for
    `every` model after a backfill was stopped.
    """
    for series in _with_forecasts(settings, settings.names):
        marks = ledger.marks.setdefault(series, {})
        models = [model for model in settings.models if every or model not in marks]
        with suppress(DamagedFileError):
            if models and len(days := lake.read("returns", series, columns=["date"])["date"]):
                last = days.max().date()
                marks |= {model: Mark(history_until=last, checked_until=last) for model in models}


def forecast_alerts(
    ledger: Ledger,
    settings: Settings,
    lake: Lake,
    summaries: Mapping[str, SeriesSummary | None],
    *,
    daily: bool,
) -> list[Alert]:
    """Return alerts for new VaR breaches, changes of traffic-light zone and failed model fits.

    The ledger notes these days as checked.

    Of a whole history that has just been loaded, the last day is news if the run is `daily`.
    """
    alerts: list[Alert] = []
    for series in _with_forecasts(settings, summaries):
        with suppress(DamagedFileError):  # the run reports it as a failed series
            marks = ledger.marks.setdefault(series, {})
            summary = summaries[series]
            stored = {one.model for one in summary.figures} if summary else settings.models
            seen = {m: snapshot(summary, m, settings) for m in settings.models if m in stored}
            models = [
                model for model in seen if not advance_if_unchanged(marks, model, seen[model])
            ]
            # Without a summary, a mark that does not move stays just as it was.
            before = {} if summary else {m: mark.model_copy(deep=True) for m, mark in marks.items()}
            alerts += _series_alerts(marks, settings, lake, series, models, daily=daily)
            for model in (m for m in marks.keys() & models if marks[m] != before.get(m)):
                now = seen[model]
                marks[model].seen = (
                    now.text if now and now.day == marks[model].checked_until else ""
                )
    return sorted(alerts, key=lambda alert: alert.date or dt.date.max)


def mark_as_history(ledger: Ledger, settings: Settings, lake: Lake) -> None:
    """Note every stored day as checked, without raising alerts."""
    for series in _with_forecasts(settings, settings.names):
        marks: dict[str, Mark] = {}
        with suppress(DamagedFileError):
            _series_alerts(marks, settings, lake, series, settings.models, daily=False)
        before = ledger.marks.setdefault(series, {})
        for model, mark in marks.items():
            if model not in before or mark.checked_until >= before[model].checked_until:
                before[model] = mark


def state_alerts(run: RunRecord) -> list[Alert]:
    """Return an alert for each series that the run left on hold, stale or failed."""
    troubled = {n: s for n, s in run.states.items() if s.state in _STUCK}
    alerts, covered = [], set(run.covered)
    for name, state in troubled.items():
        portfolio = run.settings.portfolios.get(name)
        through_member = portfolio is not None and troubled.keys() & (portfolio.weights or {})
        if name in covered and not through_member and (kind := _STUCK.get(state.state)):
            verb = "failed" if state.state == "failed" else f"is {state.state}"
            lead, text = f"{name} {verb}", state.message or ""
            text = text if text.startswith(lead) else f"{lead}: {text}"
            alerts.append(Alert.about(kind, name, state.held_at or state.last_date, text))
    return alerts


def _with_forecasts(settings: Settings, names: Iterable[str]) -> list[str]:
    """Keep the names that have forecasts, which leaves out exchange rates and bare prices."""
    others = {*settings.portfolios, *settings.books}
    return [
        n for n in names if (settings.series[n].forecast if n in settings.series else n in others)
    ]


def _series_alerts(
    marks: dict[str, Mark],
    settings: Settings,
    lake: Lake,
    series: str,
    models: Collection[str],
    *,
    daily: bool,
) -> list[Alert]:
    watched, levels = watched_by(settings)
    # Read everything first: a damaged file must not leave some marks moved.
    stored = {
        m: lake.read("forecasts", series, m, _FOR_BREACHES if m in watched else _FOR_FALLBACKS)
        for m in models
    }
    published = lake.read("published", series) if stored.keys() & watched else None

    alerts: list[Alert] = []
    fallbacks: defaultdict[dt.date, dict[str, str]] = defaultdict(dict)
    for model, forecasts in stored.items():
        if forecasts.empty:
            continue
        # A backfill may end on a day that has a loss, and no forecast as of it.
        last = pd.Series([forecasts["as_of"].max(), forecasts["date"].max()]).max()
        mark = marks.get(model)
        if mark is None or last - pd.Timestamp(mark.checked_until) > LONGEST_CATCH_UP:
            earlier = forecasts["as_of"][forecasts["as_of"] < last]
            history = (earlier.max() if daily and len(earlier) else last).date()
            mark = marks[model] = Mark(history_until=history, checked_until=history)

        for day, status in _new_fallbacks(forecasts, mark):
            fallbacks[day][model] = status
        if model in watched:
            chosen = forecasts[forecasts["level"].isin(levels)]
            official = official_days(chosen, published, settings.lead).values()
            if frames := [days.to_frame() for days in official if len(days)]:
                days = pd.concat(frames, ignore_index=True)
                alerts += _breaches(series, days, mark)
                alerts += _zone_changes(series, model, days, mark)
        else:
            mark.history_until, mark.zones = max(mark.history_until, last.date()), {}
        mark.checked_until = max(mark.checked_until, last.date())

    for day, statuses in fallbacks.items():
        what = "; ".join(f"{model} ({status})" for model, status in statuses.items())
        text = f"{series}: a fit failed as of {day}, so a fallback forecast stands in: {what}."
        alerts.append(
            Alert.about("fallback", series, day, text, identity=sorted(statuses), models=statuses)
        )
    return alerts


def _breaches(series: str, forecasts: pd.DataFrame, mark: Mark) -> list[Alert]:
    """Return an alert for each newly breached day, at the highest level breached."""
    recent = pd.Timestamp(mark.checked_until) - LOOK_BACK
    since = max(recent, pd.Timestamp(mark.history_until))
    breached = forecasts[(forecasts["date"] > since) & (forecasts["loss"] > forecasts["var"])]
    highest = breached.sort_values(["date", "level"]).drop_duplicates("date", keep="last")

    alerts = []
    for row in highest.to_dict("records"):
        day, level, loss, var = row["date"].date(), row["level"], row["loss"], row["var"]
        model = row["model"]
        if level > mark.recent_breaches.get(day, 0):
            mark.recent_breaches[day] = level
            text = (
                f"{series} breached its {formats.level(level)} VaR on {day}: "
                f"a loss of {loss:.2%} against a VaR of {var:.2%} ({model})."
            )
            details = {"model": model, "level": level, "loss": loss, "var": var}
            alerts.append(
                Alert.about("breach", series, day, text, identity=(model, level), **details)
            )
    mark.recent_breaches = {d: v for d, v in mark.recent_breaches.items() if d > recent.date()}
    return alerts


def _zone_changes(series: str, model: str, zones: pd.DataFrame, mark: Mark) -> Iterator[Alert]:
    checked = pd.Timestamp(mark.checked_until)
    # The last day checked is seen again, since a restatement may have changed its zone.
    for row in zones[zones["date"] >= checked].sort_values(["date", "level"]).to_dict("records"):
        day, level, zone = row["date"].date(), row["level"], row["zone"]
        before = mark.zones.get(level, zone)
        mark.zones[level] = zone
        if zone != before:
            breaches, days = row["breaches"], row["days"]
            text = (
                f"{series} went from the {before} zone to the {zone} zone on {day}: "
                f"{breaches} {'breach' if breaches == 1 else 'breaches'} of its "
                f"{formats.level(level)} VaR in {days} days ({model})."
            )
            yield Alert.about(
                "zone-change",
                series,
                day,
                text,
                identity=(model, level, before, zone),
                model=model,
                level=level,
                previous_zone=before,
                zone=zone,
                breaches=breaches,
                days=days,
            )


def _new_fallbacks(forecasts: pd.DataFrame, mark: Mark) -> Iterator[tuple[dt.date, str]]:
    """Yield the first day and status of each new period of failed fits that used a fallback."""
    recent = forecasts[forecasts["as_of"] >= pd.Timestamp(mark.checked_until)]
    fell_back = False
    for as_of, status in sorted(dict(zip(recent["as_of"], recent["status"], strict=True)).items()):
        falls_back = is_fallback(status)
        if falls_back and not fell_back and as_of.date() > mark.checked_until:
            yield as_of.date(), status.removeprefix("fallback:").strip()
        fell_back = falls_back
