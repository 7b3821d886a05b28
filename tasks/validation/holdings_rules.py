"""Every rule that a book's holdings must meet. `tasks.books.checks` takes the measures."""

from tasks.validation.rules import Rule

#: How far a file's price may lie outside our closes around its day, as a ratio.
PRICE_GAP = 1.1

RULES = (
    Rule(
        "old_holdings", "warn", "age", most=1,
        expects="The newest holdings are no older than their own rhythm allows",
        reason="the newest holdings are of {newest:%Y-%m-%d}, {days:g} weekdays before the last "
        "close, where at most {allowed:g} are expected",
    ),
    Rule(
        "future_date", "warn", "days_ahead", most=4,
        expects="No holdings are dated in the future",
        reason="holdings are dated {date:%Y-%m-%d}, which is in the future",
    ),
    Rule(
        "misdated_rows", "warn", "days_lost",
        expects="No few rows under an early date replace the stored days after it",
        reason="{rows} row(s) dated {date:%Y-%m-%d}, beginning with {position}, would be the whole "
        "book in place of {value} stored days, and are left out",
    ),
    Rule(
        "number_of_positions", "warn", "count", least=0.8, most=1.5,
        expects="The number of positions does not jump",
        reason="on {date:%Y-%m-%d} the number of positions goes from {before:g} to {after:g}",
    ),
    Rule(
        "value_jump", "warn", "flow", least=-0.3, most=0.6,
        expects="New holdings take out at most 30% of the book, and add at most 60%",
        reason="on {date:%Y-%m-%d} the new holdings change the value from {before:,.0f} to "
        "{after:,.0f}, at the same prices",
    ),
    Rule(
        "position_jump", "warn", "times", least=1 / 90, most=8,
        expects="No position is multiplied or divided as by a slip of the decimal mark",
        reason="on {date:%Y-%m-%d} the position in {position} becomes {times:,.4g} times what it "
        "was, from {before:,.0f} to {after:,.0f}",
    ),
    Rule(
        "price_differs", "warn", "price", least=1 / PRICE_GAP, most=PRICE_GAP,
        expects="The file's prices are within 10% of ours",
        reason="the file's price of {position}, {theirs:,.10g}, is {times:,.3g} times ours, "
        "{ours:,.6g}{hint}",
    ),
    Rule(
        "market_value_differs", "warn", "market_value", least=1 / PRICE_GAP, most=PRICE_GAP,
        expects="The file's market values are within 10% of its quantities at our prices",
        reason="the file's market value of {position}, {theirs:,.2f}, is {times:,.3g} times its "
        "quantity at our price, {ours:,.2f}{hint}",
    ),
)  # fmt: skip
