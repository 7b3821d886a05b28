"""The odd rows and columns that real exports have. All names and numbers are invented."""

import pytest

from tasks.errors import SourceError
from tasks.sources.holdings_file import read_holdings
from tasks.sources.holdings_file.matching import match
from tasks.sources.holdings_file.names import SeriesNames
from tasks.sources.holdings_options import HoldingsOptions

SERIES = SeriesNames({"AAA": "USD", "BBB": "USD"}, {"US0000000011": "AAA", "000000101": "AAA"}, {})


def read(text, **options):
    return read_holdings("file.csv", HoldingsOptions(**options), text.encode())


def held(file):
    known = file.terms.dropna(subset="maturity")["name"].tolist()
    rows = match(file, SERIES, "USD", instruments=known).file.held()
    rows = rows[~(rows["date"] < rows["date"].max())]
    return rows["quantity"].fillna(rows["value"]).groupby(rows["series"]).sum().to_dict()


HOLDINGS = {
    "a bond's effective date": (
        'Fund Holdings as of,"Mar 28, 2024"\n\n'
        "Name,Market Value,Par Value,ISIN,Price,Currency,Maturity,Coupon (%),Effective Date\n"
        'NOTE,990,1000,US91282CAA11,98.5,USD,"Feb 15, 2034",4,"Feb 15, 2024"\n'
        'NOTE,490,500,US91282CBB11,97.5,USD,"Feb 28, 2029",3.25,"Feb 28, 2022"',
        {"US91282CAA11": 1000, "US91282CBB11": 500},
    ),
    "margin in another currency": (
        "Ticker,Name,Asset Class,Market Value,Quantity,Price,Currency,Market Currency\n"
        "AAA,ALPHA,Equity,1000,10,100,USD,USD\n"
        "MARGIN_EUR,FUTURES EUR MARGIN BALANCE,Cash Collateral and Margins,44,40,110,USD,EUR",
        {"AAA": 10, "EUR": 40},
    ),
    "cash without tickers": (
        "Ticker,Name,Shares Held\nAAA,ALPHA,10\n-,GOV MONEY MARKET CLASS,900\n"
        ",OTHER PAYABLE & RECEIVABLES,-90\n,JAPANESE YEN,15000",
        {"AAA": 10, "USD": 810, "JPY": 15000},
    ),
    "short-term reserves": (
        "Equity,as of 02/29/2024\n\nHOLDINGS,TICKER,MARKET VALUE,SHARES\nAlpha,AAA,1000,10\n\n"
        "Short-term reserves,as of 02/29/2024\n\nHOLDINGS,FACE AMOUNT,MARKET VALUE\n"
        "US Dollar,700,700",
        {"AAA": 10, "USD": 700},
    ),
    "a flex statement's marks": (
        "BOF,U1,Positions,1\nBOA,U1\nBOS,POST,Position\nHEADER,POST,Symbol,Quantity,MarkPrice\n"
        "DATA,POST,AAA,10,100\nEOS,POST,1,1000\nEOA,U1\nEOF,U1",
        {"AAA": 10},
    ),
    "a flex statement's trades": (
        "Symbol,ReportDate,Quantity,MarkPrice\nAAA,20240328,10,100\n"
        "Symbol,ReportDate,TradeDate,TransactionType,Quantity,TradePrice,Buy/Sell\n"
        "BBB,20240328,20240328,ExchTrade,5,50,BUY",
        {"AAA": 10},
    ),
    **{
        f"degiro's {header[:7]}": (
            f'{header}\nCASH & CASH FUND (EUR),,,,EUR,"512,50","512,50"\n'
            'ALPHA,US0000000011,10,"130,00",USD,"1300,00","1196,00"',
            {"AAA": 10, "EUR": 512.5},
        )
        for header in (
            "Produto,Ticker/ISIN,Quant.,Preço,Valor,,Valor em EUR",
            "Produit,Ticker/ISIN,Quantité,Clôture,Devise,,Montant en EUR",
            "Prodotto,Codice,Quantità,Ultimo,Valore,,Valore in EUR",
        )
    },
    "tickers in a frame's index": (",quantity,name\nAAA,1,Alpha\nBBB,2,Beta", {"AAA": 1, "BBB": 2}),
    "a total under the portfolio's name": (
        "Name,Ticker,Shares Held,Market Value\nAlpha,AAA,1,100\nBeta,BBB,2,90\nMy Savings,,,190",
        {"AAA": 1, "BBB": 2},
    ),
    "short rows of cash balances": (
        "Financial Instrument Description,Position,Currency,Market Price\nAAA,10,USD,100\n\n"
        "Cash Balances\nUSD,500\nTotal (in USD),500",
        {"AAA": 10, "USD": 500},
    ),
    "a pie and its total": (
        "Slice,Name,Value,Owned quantity\nAAA,Alpha,100,1\nBBB,Beta,100,2\nTotal,My pie,200,-",
        {"AAA": 1, "BBB": 2},
    ),
}


@pytest.mark.parametrize(("text", "expected"), HOLDINGS.values(), ids=HOLDINGS)
def test_an_export_is_read_with_no_option(text, expected):
    assert held(read(text)) == expected


TRADES = {
    "sales in the description": "DATE,DESCRIPTION,QUANTITY,SYMBOL,PRICE,COMMISSION\n"
    "01/17/2024,Bought 12 AAA @ 90,12,AAA,90,0\n03/19/2024,Sold 2 AAA @ 99,2,AAA,99,0",
    "a dividend among Swedish trades": "Datum;Händelse;Antal;Kurs;ISIN\n"
    "2024-03-19;Sälj;-2;99,5;US0000000011\n2024-02-15;Utdelning;12;0,5;US0000000011\n"
    "2024-01-17;Köp;12;90,5;US0000000011",
    "a dividend on the shares of an earlier day": "Action,Time,Ticker,No. of shares\n"
    "Market buy,2024-01-17,AAA,7\nLimit buy,2024-02-12,AAA,3\nDividend (Ordinary),2024-02-15,AAA,7",
    "a reinvested dividend on two rows": "Date,Action,Symbol,Quantity\n01/17/2024,Buy,AAA,9\n"
    "02/15/2024,Reinvest Dividend,AAA,\n02/15/2024,Reinvest Shares,AAA,1",
    "an Indian exchange's series": "symbol,trade_date,series,trade_type,quantity\n"
    "AAA,2024-01-17,EQ,buy,12\nAAA,2024-03-19,EQ,sell,2",
    "a savings plan": "Date,Ticker,Shares,Price,Amount\n2024-01-17,AAA,5,90,-450\n"
    "2024-02-17,AAA,5,91,-455",
    "filled orders": "Symbol,Side,Status,Filled,Total Qty,Avg Price,Filled Time\n"
    "AAA,Sell,Filled,2,2,99,03/19/2024 10:00:01\nAAA,Buy,Cancelled,0,5,,\n"
    "AAA,Buy,Filled,12,12,90,01/17/2024 10:00:01",
}


@pytest.mark.parametrize("text", TRADES.values(), ids=TRADES)
def test_a_brokers_trades_are_refused_as_holdings_and_added_up_on_request(text):
    with pytest.raises(SourceError, match="list of trades"):
        read(text)
    assert held(read(text, trades=True)) == {"AAA": 10}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Date,Ticker,Shares,Price\n2024-01-17,AAA,9,100\n2024-02-17,AAA,10,90", "may be trades"),
        ("Total cash:,50.00\n\nCode,Units held,Value\nAAA,10,1000", "is not counted"),
        (
            "Symbol,Current Price,Date,Trade Date,Quantity,Transaction Type\n"
            "$$CASH_TX,,,20240105,1500,DEPOSIT\nAAA,100,2024/03/28,20240203,10,BUY",
            "cash is not counted",
        ),
        (
            "Symbol,Quantity,Mkt. Price,As Of\nAAA,10,100,3/28/2024\nBBB,0,50,2/15/2024",
            "not taken for the day held",
        ),
    ],
)
def test_what_is_not_taken_is_warned_of(text, said):
    file = read(text)
    assert held(file)["AAA"] == 10
    assert said in file.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("Symbol,PayDate,Quantity,NetAmount\nAAA,2024-02-15,10,5", {}, "lists dividends"),
        ("cusip,sshPrnamt,putCall\n000000101,500,Put\n000000101,1000,", {}, "put option"),
        (
            "Ticker,Name,Asset Class,Market Value,Quantity,Price\nAAA,ALPHA,Equity,1000,10,100\n"
            "EUR,EUR/USD,FX,3,-5000,1.00",
            {},
            "no prices of 1 .*EUR/USD",
        ),
        (
            "Ticker,Share/ Par,Class of shares,CUSIP\nAAA,10,Common Stock,000000101\n"
            "NQM4,2,Index Future,NQM4\n--,-2,Synthetic Cash,NQM4",
            {},
            "no prices of 1 .*NQM4",
        ),
        (
            "Date,Symbol,Quantity,Amount\n2024-01-17,AAA,12,-1080\n2024-03-19,AAA,2,198",
            {"trades": True},
            "which rows are sales",
        ),
    ],
)
def test_rows_that_are_no_shares_held_are_refused(text, options, said):
    with pytest.raises(SourceError, match=said):
        held(read(text, **options))


@pytest.mark.parametrize(
    ("cell", "is_named"), [("#N/A", True), ("about 99", True), ("inf", True), ("", False)]
)
def test_a_bonds_price_that_is_no_number_is_named(cell, is_named):
    file = read(
        "Symbol,Quantity,Price,Type,Currency,Maturity,Coupon\n"
        f"CORP,5000,{cell},bond,USD,2030-02-15,1.5\nNOTE,1000,98.5,bond,USD,2031-02-15,2\n"
        "AAA,10,100,,USD,,\nBBB,10,100,,USD,,"
    )
    assert any("'CORP'" in warning for warning in file.log.warnings) == is_named
