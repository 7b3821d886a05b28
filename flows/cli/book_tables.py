"""The tables that `tailwatch book` prints."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flows.cli.output import Format, json_records, note, print_frame
from tasks.errors import SettingsError

if TYPE_CHECKING:
    import pandas as pd

    import risk
    from tasks.jobs.recipes import Recipe

_MONEY = (
    "value",
    "exposure",
    "var",
    "es",
    "standalone_var",
    "standalone_es",
    "loss",
    "before",
    "market",
    "trades",
    "after",
    "change",
    "amount",
)
_SENSITIVITIES = "Gains for a rise of 1%, a point of volatility, a basis point or a day"


class By(StrEnum):
    POSITION = "position"
    GROUP = "group"
    CURRENCY = "currency"
    BOOK = "book"
    RISK = "risk"


class BookTable(StrEnum):
    FIGURES = "figures"
    CHANGE = "change"
    CONTRIBUTIONS = "contributions"
    INSTRUMENTS = "instruments"
    SENSITIVITIES = "sensitivities"
    STRESS = "stress"
    STRESSED_HORIZONS = "stressed-horizons"
    STRESS_POSITIONS = "stress-positions"
    TRADE = "trade"
    LIMITS = "limits"


@dataclass(frozen=True)
class BookQuery:
    """Computes, on demand, the tables that `tailwatch book` prints for a book's last day."""

    name: str
    book: risk.Book
    model: risk.Model
    model_name: str
    window: int
    levels: Sequence[float]
    horizons: Sequence[int]
    horizon_options: Mapping[str, Any]
    by: By
    scenarios: Mapping[str, risk.Replay | risk.Shock]
    #: The scenarios of the options, which must be possible; and those to show by position.
    own_scenarios: Sequence[str]
    detailed: Sequence[str]
    trades: pd.DataFrame | None
    #: What is left out of the figures, or stands on a proxy.
    unpriced: str = ""
    stressed_period: tuple[date, date] | None = None
    #: For a book of the lake, gives the change since the figures on record.
    on_record: Callable[[Recipe], pd.DataFrame] | None = None

    #: For trades in a book of the lake, each limit's use before and after them.
    limit_uses: pd.DataFrame | None = None

    def _over_horizons(self, function: Callable[..., pd.DataFrame], *first: Any) -> pd.DataFrame:
        import pandas as pd

        parts = []
        for days in self.horizons:
            options = {"horizon": days, **self.horizon_options} if days > 1 else {}
            rows = function(*first, self.model, self.window, self.levels, **options)
            parts.append(rows.drop(columns="horizon", errors="ignore"))
            parts[-1].insert(1, "horizon", days)
        return pd.concat(parts, ignore_index=True)

    def figures(self) -> pd.DataFrame:
        import risk

        rows = self._over_horizons(risk.book_forecast, self.book)
        return rows[["as_of", "horizon", "level"]].assign(
            var=rows["var_money"],
            es=rows["es_money"],
            value=self.book.positions()["value"].sum(),
            exposure=rows["exposure"],
            currency=self.book.currency,
            status=[
                "; ".join(filter(None, [text * (text != "ok"), self.unpriced])) or "ok"
                for text in rows["status"]
            ],
        )

    def change(self) -> pd.DataFrame:
        import risk
        from tasks.jobs.recipes import Recipe

        if self.on_record:
            return self.on_record(Recipe(self.model, self.window, tuple(self.levels)))
        return risk.risk_change(self.book, self.model, self.window, self.levels)

    def contributions(self) -> pd.DataFrame:
        import risk

        if self.by is By.BOOK and "book" not in self.book.positions():
            raise SettingsError(f"--by book is for a book of books, and {self.name} is none.")
        return risk.contributions(self.book, self.model, self.window, self.levels, by=self.by.value)

    def instruments(self) -> pd.DataFrame:
        return self.book.instruments()

    def sensitivities(self) -> pd.DataFrame:
        import risk

        return risk.sensitivities(self.book)

    @cached_property
    def _stress(self) -> risk.Stress:
        import risk
        from tasks.settings.names import suggest

        stress = risk.stress_test(
            self.book,
            self.scenarios,
            self.window,
            self.levels,
            strict=False,
            stressed_period=self.stressed_period,
        )
        status = dict(zip(stress.totals["scenario"], stress.totals["status"], strict=True))
        computed = set(stress.totals["scenario"][stress.totals["loss"].notna()])
        for name in (*self.own_scenarios, *self.detailed):
            if name not in status:
                raise SettingsError(f"There is no scenario {name!r}: {suggest(name, status)}")
            if name not in computed:
                raise SettingsError(f"The scenario {name!r} cannot be computed. {status[name]}")
        return stress

    def stress(self) -> pd.DataFrame:
        return self._stress.totals

    def stress_positions(self) -> pd.DataFrame:
        rows = self._stress.positions
        return rows[rows["scenario"].isin(self.detailed)] if self.detailed else rows

    def stressed_horizons(self) -> pd.DataFrame:
        import risk

        return risk.stressed_forecast(
            self.book, self.window, self.levels, period=self.stressed_period
        )

    def trade(self) -> pd.DataFrame:
        import risk

        if self.trades is None:
            raise SettingsError("Give the trades with --trade FILE.")
        return self._over_horizons(risk.what_if, self.book, self.trades)

    def limits(self) -> pd.DataFrame:
        if self.limit_uses is None:
            raise SettingsError("Limits are checked for a book of the lake, with --trade FILE.")
        return self.limit_uses


def show(query: BookQuery, only: BookTable | None, format: Format) -> None:
    """Compute and print the tables of `tailwatch book`: all, or the one in `only`.

    Nothing is printed until all are computed, so that an error leaves no partial answer.
    """
    import risk

    has_trades = query.trades is not None
    if only is None and format is Format.CSV:
        only = BookTable.TRADE if has_trades else BookTable.CONTRIBUTIONS
    has_limits = query.limit_uses is not None and len(query.limit_uses) > 0
    has = {BookTable.TRADE: has_trades, BookTable.LIMITS: has_limits}
    has |= dict.fromkeys(
        [BookTable.INSTRUMENTS, BookTable.SENSITIVITIES], len(query.instruments()) > 0
    )
    wanted = [only] if only else [one for one in BookTable if has.get(one, True)]
    tables = {BookTable.FIGURES: query.figures()}
    for table in wanted:
        try:
            if table not in tables:
                tables[table] = getattr(query, table.name.lower())()
        except risk.InputError:
            if only or table is not BookTable.CHANGE:  # A book's first day has no day before it.
                raise
    figures = tables[BookTable.FIGURES]
    for status in figures["status"][figures["status"] != "ok"].unique():
        note(f"Status: {status}.")
    if only and format is not Format.TABLE:
        print_frame(tables[only], format)
    elif format is Format.JSON:
        records = {table.name.lower(): json_records(rows) for table, rows in tables.items()}
        print(json.dumps(records, indent=2, allow_nan=False))
    else:
        _print_all(query, {one: tables[one] for one in wanted if one in tables}, figures)


def _summed(sensitivities: pd.DataFrame) -> pd.DataFrame:
    """Add up the positions' sensitivities to each factor, and all their thetas."""
    from tasks.sources.curves.file import tenor_name

    rows = sensitivities.assign(
        factor=sensitivities["factor"].mask(sensitivities["measure"] == "theta", "")
    )
    keys = ["as_of", "measure", "factor", "tenor"]
    rows = rows.groupby(keys, dropna=False, as_index=False)[["amount"]].sum()
    return rows.assign(tenor=rows["tenor"].map(tenor_name, na_action="ignore"))


def _print_all(
    query: BookQuery, tables: dict[BookTable, pd.DataFrame], figures: pd.DataFrame
) -> None:
    import risk

    day, value, exposure, unit = figures.iloc[0][["as_of", "value", "exposure", "currency"]]
    digits = 0 if exposure >= 1e5 else 2
    value, exposure = (f"{amount:,.{digits}f} {unit}".strip() for amount in (value, exposure))
    print(f"{query.name} at the close of {day:%Y-%m-%d}: value {value}, exposure {exposure}")
    if query.unpriced:
        print(f"Not the whole book: {query.unpriced}.")

    def section(title: str, rows: pd.DataFrame) -> None:
        print()
        rows = rows.drop(columns="as_of")
        print_frame(
            rows, Format.TABLE, title, ("proxied", "explained"), dict.fromkeys(_MONEY, digits)
        )

    for table, rows in tables.items():
        if table is BookTable.FIGURES:
            title = f"VaR and ES by {query.model_name}, from the last {query.window:,} days"
            section(title, rows[["as_of", "horizon", "level", "var", "es"]])
        elif table is BookTable.CHANGE:
            section("Since the day before", rows)
        elif table is BookTable.CONTRIBUTIONS:
            for level in rows["level"].unique():
                part = rows[rows["level"] == level].sort_values(
                    "es", ascending=False, kind="stable"
                )
                unused = ["level", *(name for name in part if (part[name] == "").all())]
                section(f"One-day contributions at {100 * level:g}%", part.drop(columns=unused))
                var, es = risk.diversification(part).iloc[0][["var", "es"]]
                print(f"Diversification: {var:,.{digits}f} of VaR and {es:,.{digits}f} of ES")
        elif table is BookTable.INSTRUMENTS:
            print()
            shown = rows.drop(columns="as_of").dropna(axis="columns", how="all")
            places = {"price": 3, "yield": 3, "duration": 2, "spread": 0, "volatility": 1}
            print_frame(shown, Format.TABLE, "Bonds and derivatives", (), places)
        elif table is BookTable.SENSITIVITIES:
            section(_SENSITIVITIES, rows if len(tables) == 1 else _summed(rows))
        elif table is BookTable.STRESS:
            done = rows["loss"].notna()
            section("Stress tests", rows[done].drop(columns=["kind", "status"]))
            for name, said in rows[done & (rows["status"] != "ok")][["scenario", "status"]].values:
                note(f"In {name}, {said}.")
            episodes = rows["scenario"][~done & (rows["kind"] == "episode")]
            if len(episodes):
                print(f"The members' history does not reach: {', '.join(episodes)}")
            for name, why in rows[~done & (rows["kind"] != "episode")][
                ["scenario", "status"]
            ].values:
                note(f"{name} cannot be computed. {why}")
        elif table is BookTable.STRESSED_HORIZONS:
            rows = rows[rows["loss"].notna()].drop(
                columns=["horizon", "level", "measure", "status"]
            )
            if len(rows):
                section("Stressed VaR and ES over ten days", rows)
        elif table is BookTable.STRESS_POSITIONS:
            totals = rows.groupby("scenario", sort=False)["loss"].sum()
            asked = [*query.detailed] or [*query.own_scenarios] or totals.nlargest(1).index
            for name in totals.index if len(tables) == 1 else asked:
                part = rows[rows["scenario"] == name].sort_values("loss", ascending=False)
                section(f"{name}, by position", part.drop(columns="scenario"))
        elif table is BookTable.LIMITS:
            shown = rows[["book", "limit", "before", "after", "verdict", "terms"]]
            print()
            print_frame(shown, Format.TABLE, "The use of each limit", ("before", "after"))
            for name, why in rows[["limit", "note"]].dropna().to_numpy():
                note(f"The limit {name}: {why.removesuffix('.')}.")
        else:
            section("Before and after the trades", rows)
