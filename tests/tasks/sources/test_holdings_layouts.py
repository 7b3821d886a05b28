"""Holdings in the layouts of fund companies and brokers. All names and numbers are invented."""

import io
import re

import pandas as pd
import pytest

from tasks.errors import SourceError
from tasks.sources.holdings_file import read_holdings
from tasks.sources.holdings_file.matching import match
from tasks.sources.holdings_file.names import SeriesNames
from tasks.sources.holdings_options import HoldingsOptions, HoldingsSettings

SERIES = SeriesNames(
    dict.fromkeys(["AAA", "BBB", "CCC", "DDD-B"], "USD") | {"EEE.L": "GBX"},
    {"US0000000011": "AAA", "US0000000022": "BBB"},
    {},
)
BOTH = {"AAA": 1000, "BBB": 2000}
DISCLAIMER = (
    '"Nothing here is advice to buy or sell. Holdings change, as of 01/02/2024 or any day."'
)


def read(text, **options):
    return read_holdings("file.csv", HoldingsOptions(**options), text.encode())


def held(file, unpriced="refuse"):
    """Return the last date and its amounts by our names. Instruments keep their own."""
    known = file.terms.dropna(subset="maturity")["name"].tolist()
    rows = match(file, SERIES, "USD", unpriced, instruments=known).file.held()
    rows = rows[~(rows["date"] < rows["date"].max())]
    amounts = rows["quantity"].fillna(rows["value"]).groupby(rows["series"]).sum()
    day = rows["date"].max()
    return None if pd.isna(day) else f"{day:%Y-%m-%d}", amounts[amounts != 0].round(6).to_dict()


LAYOUTS = {
    "ishares": (
        'iShares Example ETF\nFund Holdings as of,"Mar 28, 2024"\nInception Date,"May 15, 2000"\n'
        'Shares Outstanding,"1,000.00"\nStock,"-"\n\xa0\n'
        "Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Quantity,Price,"
        "Exchange,Currency,FX Rate,Market Currency,Accrual Date\n"
        'AAA,ALPHA,IT,Equity,"100,000.00",43,"100,000.00","1,000.00",100,NYSE,USD,1.00,USD,-\n'
        'DDDB,DELTA B,IT,Equity,"30,000.00",13,"30,000.00",100.00,300,NYSE,USD,1.00,USD,-\n'
        "XTSLA,BLK CSH FND TREASURY,Cash,Money Market,700.00,1,700,700.00,1.00,-,USD,1.00,USD,-\n"
        "USD,USD CASH,Cash,Cash,300.00,0.1,300.00,300.00,100.00,-,USD,1.00,USD,-\n"
        "SGAFT,CASH COLLATERAL USD,Cash,Cash Collateral and Margins,50,0,50,50,100,-,USD,1,USD,-\n"
        'JPY,JPY CASH,Cash,Cash,10.00,0,10.00,"1,500.00",0.67,-,USD,150,JPY,-\n'
        f"\xa0\n{DISCLAIMER}",
        ("2024-03-28", {"AAA": 1000, "DDD-B": 100, "USD": 1050, "JPY": 1500}),
    ),
    "ishares in German": (
        'Fondsposition per,"28.März2024"\n\xa0\nEmittententicker,Name,Sektor,Anlageklasse,'
        "Marktwert,Gewichtung (%),Nominalwert,Nominale,Kurs,Marktwährung\n"
        'AAA,ALPHA,IT,Aktien,"100.000,00","50,00","100.000,00","1.000,00","100,00",USD\n'
        'BBB,BETA,IT,Aktien,"100.000,00","50,00","100.000,00","2.000,00","50,00",USD\n',
        ("2024-03-28", BOTH),
    ),
    "spdr": (
        "Fund Name:,SPDR Example ETF,,,,,\nTicker Symbol:,XXX,,,,,\n"
        "Holdings:,As of 28-Mar-2024,,,,,\n,,,,,,\n"
        "Name,Ticker,Identifier,Weight,Sector,Shares Held,Local Currency\n"
        "ALPHA,AAA,000000101,49.9,-,1000.000,USD\nBETA,BBB,000000202,49.9,-,2000.000,USD\n"
        f"US DOLLAR,-,999USDZ92,0.2,-,400.50,USD\n,,,,,,\n{DISCLAIMER},,,,,,",
        ("2024-03-28", BOTH | {"USD": 400.5}),
    ),
    "ark": (
        "date,fund,company,ticker,cusip,shares,market value ($),weight (%)\n"
        '03/28/2024,XXXX,ALPHA,AAA,000000101,"1,000","$100,000.00",49.00%\n'
        '03/28/2024,XXXX,BETA,BBB UW,000000202,"2,000","$100,000.00",49.00%\n'
        f'03/28/2024,XXXX,GOLDEN FS TRSY OBLIG INST,,X9USDXXXX,"900","$900.00",2.00%\n{DISCLAIMER}',
        ("2024-03-28", BOTH | {"USD": 900}),
    ),
    "an administrator's fund file": (
        "Date,Account,StockTicker,CUSIP,SecurityName,Shares,Price,MarketValue,Weightings,NetAssets\n"
        "03/28/2024,XXXX,AAA,000000101,Alpha,1000,100,100000,49.9%,200400\n"
        "03/28/2024,XXXX,BBB,000000202,Beta,2000,50,100000,49.9%,200400\n"
        "03/28/2024,XXXX,Cash&Other,Cash&Other,Cash & Other,400,1,400,0.2%,200400",
        ("2024-03-28", BOTH | {"USD": 400}),
    ),
    "vanguard's fund": (
        "Holdings details\nExample Index Fund\n\nEquity,as of 02/29/2024\n\n"
        ",SEDOL,HOLDINGS,TICKER,% OF FUNDS*,SUB-INDUSTRY,MARKET VALUE,SHARES\n"
        ',2000001,Alpha Inc.,AAA,50%,Tech,"$100,000","1,000"\n'
        ',2000002,Beta Inc.,BBB,50%,Tech,"$100,000.00","2,000"\n',
        ("2024-02-29", BOTH),
    ),
    "schwab": (
        '"Positions for account Individual ...123 as of 09:15 AM ET, 03/02/2024"\n\n'
        '"Symbol","Description","Qty (Quantity)","Price","Price Chng $ (Price Change $)",'
        '"Mkt Val (Market Value)","Cost Basis","Ex-Div (Ex-Dividend Date)","Security Type",\n'
        '"AAA","ALPHA","1,000","$100.00","$1","$100,000.00","$9","2/9/2024","Equity",\n'
        '"DDD/B","DELTA","-100","$300.00","$1","($30,000.00)","$9","N/A","Equity",\n'
        '"AAA 01/17/2025 90.00 P","PUT ALPHA $90 EXP 01/17/25","2","$3.00","$0","$600.00","$9",'
        '"N/A","Option",\n'
        '"Cash & Cash Investments","--","--","--","--","$400.00","--","--","Cash",\n'
        '"Account Total","--","--","--","--","$71,000.00","$27","--","--",',
        ("2024-03-01", {"AAA": 1000, "DDD-B": -100, "AAA 01/17/2025 90.00 P": 2, "USD": 400}),
    ),
    "fidelity": (
        "\ufeffAccount Number,Account Name,Symbol,Description,Quantity,Last Price,"
        "Last Price Change,Current Value,Percent Of Account,Cost Basis Total,Type\n"
        "X1,Main,FCASH**,HELD IN FCASH,,,,$500.00,1%,,Cash,\n"
        "X1,Main,AAA,ALPHA,600,$100.00,+$1.00,$60000.00,30%,$5,Cash,\n"
        "X1,Main,AAA,ALPHA,400,$100.00,+$1.00,$40000.00,20%,$5,Margin,\n"
        "X1,Main, -BBB250117C55,BBB JAN 17 2025 $55 CALL,-1,$2.00,$0.00,-$200.00,0%,$5,Margin,\n"
        "X1,Main,Pending Activity,,,,-$100.00,,,,\n\n"
        f'{DISCLAIMER}\n\n"Date downloaded Mar-28-2024 4:30 p.m ET"',
        (None, {"AAA": 1000, "-BBB250117C55": -1, "USD": 400}),
    ),
    "e*trade": (
        "Account Summary\nAccount,Net Account Value,Total Gain $\nMain -1234,200500.00,1.5\n\n"
        "View Summary - All Positions\nFilters applied:\nSymbol,Security type(s),Sort by,\n"
        ",All,Symbol,\n\nSymbol,Last Price $,Change %,Quantity,Price Paid $,Value $\n"
        "AAA,100.00,0.1,1000.0000,90,100000.00\nBBB,50.00,--,2000.0000,45,100000.00\n"
        "CASH,,,,,500.00,\nTOTAL,,,,200500.00,\n\nGenerated at Mar 28 2024 03:37 PM ET",
        (None, BOTH | {"USD": 500}),
    ),
    "interactive brokers' statement": (
        "Statement,Header,Field Name,Field Value\n"
        'Statement,Data,Period,"January 1, 2024 - March 26, 2024"\n'
        'Statement,Data,WhenGenerated,"2024-03-27, 09:00:00 EDT"\n'
        "Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Current Quantity\n"
        "Mark-to-Market Performance Summary,Data,Stocks,AAA,1000\n"
        "Cash Report,Header,Currency Summary,Currency,Total,Securities,\n"
        "Cash Report,Data,Ending Cash,Base Currency Summary,625,625,\n"
        "Cash Report,Data,Starting Cash,USD,9,9,\nCash Report,Data,Ending Cash,USD,500,500,\n"
        "Cash Report,Data,Ending Cash,EUR,100,100,\n"
        "Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Open,Quantity,"
        "Mult,Close Price,Value,Code\n"
        "Open Positions,Data,Summary,Stocks,USD,AAA,-,1000,1,100,100000,\n"
        'Open Positions,Data,Lot,Stocks,USD,AAA,"2023-07-07, 15:39:46",1000,,100,100000,ST\n'
        "Open Positions,Total,,Stocks,USD,,,,,,100000,\n"
        "Open Positions,Data,Summary,Options,USD,BBB 17JAN25 55 P,-,3,100,6,1800,\n"
        "Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity\n"
        'Trades,Data,Order,Stocks,USD,AAA,"2024-03-02, 10:00:00",20\n',
        ("2024-03-26", {"AAA": 1000, "BBB 17JAN25 55 P": 3, "USD": 500, "EUR": 100}),
    ),
    "interactive brokers' query": (
        "ClientAccountID,CurrencyPrimary,AssetClass,Symbol,ReportDate,Quantity,MarkPrice,"
        "PositionValue,Side,LevelOfDetail,OpenDateTime,Strike,Expiry,Put/Call\n"
        "U1,USD,STK,AAA,20240327,1000,100,100000,Long,SUMMARY,,,,\n"
        "U1,USD,STK,AAA,20240327,1000,100,100000,Long,LOT,20230614;101500,,,\n"
        "U1,USD,STK,BBB,20240327,-500,50,-25000,Short,SUMMARY,,,,\n",
        ("2024-03-27", {"AAA": 1000, "BBB": -500}),
    ),
    "degiro": (
        "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR\n"
        'CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"152,30","152,30"\n'
        'ALPHA,US0000000011,1000,"100,00",USD,"100000,00","80000,00"\n',
        (None, {"AAA": 1000, "EUR": 152.3}),
    ),
    "degiro, with the currency in the cell": (
        "Produkt,Symbol/ISIN,Anzahl,Schlußkurs,Wert,Wert in EUR\n"
        'CASH & CASH FUND & FTX CASH (EUR),,,,EUR 152.30,"152,30"\n'
        'ALPHA,US0000000011,1000,"100,00",USD 100000.00,"80000,00"\n',
        (None, {"AAA": 1000, "EUR": 152.3}),
    ),
    "yahoo, with sales and a stock that is only watched": (
        "Symbol,Current Price,Date,Time,Open,Trade Date,Purchase Price,Quantity,Commission,"
        "Transaction Type\nAAA,100,2024/03/28,16:00 EDT,99,20230614,90,1200,1,BUY\n"
        "AAA,100,2024/03/28,16:00 EDT,99,20230714,95,200,1,SELL\n"
        "CCC,20,2024/03/28,16:00 EDT,19,,,,,\n",
        (None, {"AAA": 1000}),
    ),
    "headings and subtotals": (
        "Portfolio valuation as at 28 March 2024\n\nSecurity;Units;Price;Market value\n"
        "Long positions\nAAA;1.000;100,00;100.000,00\nBBB;2.000;50,00;100.000,00\n"
        "Total long;;;200.000,00\nShort positions\nCCC;500;20,00;10.000,00\n;;;10.000,00\n"
        "Source:;our custodian",
        ("2024-03-28", BOTH | {"CCC": -500}),
    ),
    "a table for each kind": (
        "Stocks\nSymbol,Shares,Price\nAAA,1000,100\n\nBonds\nCUSIP,Par,Coupon,Maturity\n"
        "00000AB12,50000,4.5%,06/15/2031\n\nDividends\nPay Date,Symbol,Amount\n2024-02-15,AAA,240",
        (None, {"AAA": 1000, "00000AB12": 50000}),
    ),
    "options under their underlying": (
        "Symbol,Quantity,Put/Call,Strike,Expiry\nAAA,1000,,,\nAAA,-3,C,110,2025-01-17\n",
        (None, {"AAA": 1000, "AAA 2025-01-17 C 110": -3}),
    ),
    "long and short columns": (
        "Ticker,Long,Short\nAAA,1000,\nBBB,,500\nCCC,30,10",
        (None, {"AAA": 1000, "BBB": -500, "CCC": 20}),
    ),
    "a flag for short": (
        "Ticker,Shares,Short?\nAAA,1000,No\nBBB,500,Yes",
        (None, {"AAA": 1000, "BBB": -500}),
    ),
    "ratings are no trades": (
        "Ticker,Shares,Analyst Rating,Action\nAAA,1000,Buy,Hold\nBBB,2000,Sell,Sell",
        (None, BOTH),
    ),
    "a fund for each row": ("Fund,Symbol,Units\nAlpha,AAA,1000\nBeta,BBB,2000", (None, BOTH)),
    "lots with a plain date": (
        "Ticker,Purchase Date,Shares\nAAA,2023-01-05,600\nAAA,2023-02-06,400\nBBB,,2000",
        (None, BOTH),
    ),
    "other spellings": (
        "Ticker,Shares\nNASDAQ:AAA,1000\nbbb.us,2000\nEEE/ LN Equity,5\nDDD B,1",
        (None, BOTH | {"EEE.L": 5, "DDD-B": 1}),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_read_with_no_option(layout):
    text, expected = LAYOUTS[layout]
    file = read(text)
    assert held(file) == expected
    assert file.notes == []


def test_a_workbooks_sheet_of_holdings_is_found_among_others():
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        days = pd.DataFrame({"As Of": pd.bdate_range("2024-01-01", periods=30), "NAV": 9.5})
        days.to_excel(book, sheet_name="Historical", index=False)
        pd.DataFrame({"Ticker": list(BOTH), "Shares": BOTH.values()}).to_excel(book, index=False)
    assert held(read_holdings("fund.xlsx", data=content.getvalue())) == (None, BOTH)


def test_a_look_through_table_is_not_added():
    table = 'Fund Holdings as of,"Mar 28, 2024"\n\nTicker,Weight (%),Shares\n'
    file = read(f"{table}AAA,60,1000\nBBB,40,2000\n\n{table}CCC,70,9\nDDD-B,30,9")
    assert held(file) == ("2024-03-28", BOTH)
    assert "lines 10 to 11 was left out" in file.notes[0]


def test_a_total_that_the_rows_do_not_reach_is_warned_of():
    file = read("Symbol,Quantity,Market Value\nAAA,10,1000.00\nAccount Total,,3000.00")
    assert "some may be missing" in file.notes[0]


ACCOUNTS = {
    "a column": "Account No,Account Name,Symbol,Quantity\nX1,Main,AAA,1000\nX2,Roth IRA,BBB,2000",
    "a table each": '"Positions for All-Accounts as of 09:15 AM ET, 03/28/2024"\n\n"Main ...1"\n'
    'Symbol,Quantity\nAAA,1000\n\n"Roth IRA ...2"\nSymbol,Quantity\nBBB,2000',
}


@pytest.mark.parametrize("text", ACCOUNTS.values(), ids=ACCOUNTS)
def test_accounts_are_chosen_or_added_up(text):
    with pytest.raises(SourceError, match="several accounts"):
        read(text)
    assert held(read(text, account="roth ira"))[1] == {"BBB": 2000}
    assert held(read(text, account="all"))[1] == BOTH
    with pytest.raises(SourceError, match="no account 'X9'"):
        read(text, account="X9")


def test_a_configured_book_adds_up_accounts_as_before_and_says_so():
    file = read_holdings("file.csv", HoldingsSettings(), ACCOUNTS["a column"].encode())
    assert held(file)[1] == BOTH
    assert "all are taken as one book" in file.notes[0]


TRADES = {
    "free text": "Run Date,Action,Symbol,Type,Quantity,Price ($),Amount ($)\n"
    "01/16/2024,ELECTRONIC FUNDS TRANSFER RECEIVED,,Cash,,,9000\n"
    "01/17/2024,YOU BOUGHT ALPHA SHORT FUND (AAA) (Cash),AAA,Cash,1200,90,-9\n"
    "01/18/2024,YOU BOUGHT BETA (BBB),BBB,Cash,1999,45,-9\n"
    "02/15/2024,DIVIDEND RECEIVED BETA (BBB),BBB,Cash,0,,50\n"
    "02/15/2024,REINVESTMENT BETA (BBB),BBB,Cash,1,50,-50\n"
    "03/19/2024,YOU SOLD ALPHA (AAA),AAA,Cash,-200,99,9",
    "newest first, booked late": "Date,Action,Symbol,Quantity,Price,Fees & Comm\n"
    "03/20/2024 as of 03/19/2024,Sell,AAA,200,$99,$1\n02/15/2024,Qualified Dividend,AAA,,,\n"
    "01/18/2024,Buy,BBB,2000,$45,\n01/17/2024,Buy,AAA,1200,$90,\nTransactions Total,,,,,$1",
    "signs and fees": "Date,Time,Product,ISIN,Quantity,Price,Order ID\n"
    "19-03-2024,10:00,ALPHA,US0000000011,-200,99,c\n18-01-2024,10:00,BETA,US0000000022,2000,45,b\n"
    "17-01-2024,10:00,ALPHA,US0000000011,1200,90,a",
    "signs and prices": "Date,Ticker,Shares,Price\n2024-01-17,AAA,1200,90\n2024-01-18,BBB,2000,45\n"
    "2024-03-19,AAA,-200,99",
    "signs alone": "Date,Ticker,Shares\n2024-01-17,AAA,1200\n2024-01-18,BBB,2000\n"
    "2024-03-19,AAA,-200",
    "our own headers": "date,series,side,quantity\n2024-01-17,AAA,buy,1200\n"
    "2024-01-18,BBB,buy,2000\n2024-03-19,AAA,sell,200",
    "orders": "Time,Symbol,B/S,Qty,Price,Status\n2024-01-17 10:00,AAA,B,1200,90,Filled\n"
    "2024-01-17 10:05,BBB,B,2000,45,Filled\n2024-02-01 10:00,CCC,B,5,9,Cancelled\n"
    "2024-03-19 10:00,AAA,S,200,99,Filled",
    "German": "Datum;Typ;Wertpapier;Stück;Kurs\n17.01.2024;Kauf;AAA;1.200;90,00\n"
    "18.01.2024;Kauf;BBB;2.000;45,00\n19.03.2024;Verkauf;AAA;200;99,00",
}


@pytest.mark.parametrize("text", TRADES.values(), ids=TRADES)
def test_trades_are_refused_as_holdings_and_added_up_on_request(text):
    with pytest.raises(SourceError, match=r"list of trades.*--trades"):
        read(text)
    assert held(read(text, trades=True)) == ("2024-03-19", BOTH)


def test_a_kind_of_trade_that_is_not_understood_is_refused():
    text = "Date,Action,Symbol,Quantity\n2024-01-17,Buy,AAA,5\n2024-02-01,Stock Split,AAA,15"
    with pytest.raises(SourceError, match="what 'Stock Split' does to a quantity, as on line 3"):
        read(text, trades=True)


def test_trades_are_added_up_across_a_split():
    file = read(TRADES["signs alone"], trades=True)
    split = pd.DataFrame({"date": [pd.Timestamp("2024-02-15")], "ratio": 4.0})
    rows = file.held({"AAA": split})
    assert rows["quantity"][rows["series"] == "AAA"].tolist() == [1200, 1200, 4600]


@pytest.mark.parametrize("options", [HoldingsOptions(), HoldingsSettings()], ids=["flags", "keys"])
@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("date,series,quantity,price", "AAA,1000,100 BBB,200,50 CCC,5000,20"),
        ("date,series,quantity,price", "AAA,1000,100 AAA,-1000,101 AAA,900,99"),
        ("date,series,quantity,fee", "AAA,1000,1 BBB,2100,1 CCC,5000,1"),
        ("Date,Ticker,Shares,Price", "AAA,1000,100 BBB,2100,50 CCC,5000,20"),
        ("Date,Ticker,Shares,Close", "AAA,1000,100 BBB,2100,50 CCC,5000,20"),
        ("Date,Ticker,Shares", "AAA,1000 BBB,2100 CCC,5000"),
    ],
)
def test_a_book_that_rotates_is_read_as_holdings_with_a_notice(header, rows, options):
    days = ["2024-01-31", "2024-02-29", "2024-03-28"]
    text = "\n".join([header, *map(",".join, zip(days, rows.split(), strict=True))])
    file = read_holdings("file.csv", options, text.encode())
    name, quantity = rows.split()[-1].split(",")[:2]
    assert held(file) == ("2024-03-28", {name: float(quantity)})
    assert "may be trades" in file.notes[0]


def test_holdings_that_only_look_like_trades_can_be_declared():
    assert held(read(TRADES["signs alone"], trades=False)) == ("2024-03-19", {"AAA": -200})


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Shares\nAAA,1\nAMD,5",
        "Ticker,Name,Quantity\nAAA,Alpha,1\nALL,Allied Insurance,5",
        "Ticker,Asset Class,Quantity\nAAA,Equity,1\nNOK,Equity,5",
        "Ticker,Quantity,Price\nAAA,1,100\nCASH,5,48.5",
        "Ticker,Quantity\nAAA,1\nBBB LN Equity,5",
    ],
)
def test_a_share_without_prices_is_neither_cash_nor_another_company(text):
    with pytest.raises(SourceError, match="no prices of 1 of the 2 holdings"):
        held(read(text))


UNPRICED = "Ticker,Shares,Market Value\nAAA,600,60000.00\nXXX,5,30000.00\nYYY,5,10000.00"


def test_all_unpriced_holdings_are_listed_with_their_shares():
    said = "2 of the 3 holdings, 40.0% of the value: 'XXX' (30.0%), 'YYY' (10.0%)"
    with pytest.raises(SourceError, match=re.escape(said)):
        held(read(UNPRICED))


def test_unpriced_holdings_are_left_out_or_proxied_by_their_market_value():
    omitted = match(read(UNPRICED), SERIES, "USD", "omit")
    assert omitted.file.rows["series"].tolist() == ["AAA"]
    assert omitted.unpriced.startswith(
        "40.0% of the holdings' value has no prices, and is left out"
    )
    proxied = match(read(UNPRICED), SERIES, "USD", "proxy", "CCC")
    assert proxied.file.rows.groupby("series")["value"].sum()["CCC"] == 40_000
    assert "40.0%" in proxied.unpriced


@pytest.mark.parametrize("weights", [("60", "40"), ("0.6", "0.4"), ("60%", "40%")])
def test_weights_are_percent_or_fractions(weights):
    file = read("Ticker,Weight\nAAA,{}\nBBB,{}".format(*weights), value=1000)
    assert held(file)[1] == {"AAA": 600, "BBB": 400}


def test_weights_that_do_not_add_up_are_not_stretched():
    file = read("Ticker,Weight (%)\nAAA,2\nBBB,1", value=1000)
    assert held(file)[1] == {"AAA": 20, "BBB": 10}
    assert "add up to 3.0%" in file.notes[0]


def test_columns_without_a_header_are_named_by_their_number():
    file = read("x,AAA,1000\nx,BBB,2000", series_column="column 2", quantity_column="column 3")
    assert held(file)[1] == BOTH


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("series,quantity\n贵州茅台,5\n平安银行,7".encode("gbk"), "encoding is a guess"),
        ("series,quantity\nNestlé Société Générale Crédit é,5\nB".encode() + b"\xe9P,7", "garbled"),
    ],
)
def test_names_that_rest_on_a_guessed_encoding_are_warned_of(content, said):
    assert said in read_holdings("file.csv", data=content).notes[0]


@pytest.mark.parametrize(
    ("description", "coupon", "maturity"),
    [
        ("UNITED STATES TREAS SER F-2034 4.25000% 11/15/2034 NTS NOTE", 4.25, "2034-11-15"),
        ("US TREASURY 4.25%11/34UST NOTE DUE 11/15/34", 4.25, "2034-11-15"),
        ("T 4 1/4 11/15/34", 4.25, "2034-11-15"),
        ("US TREASURY BILL DUE 06/20/24", 0, "2024-06-20"),
        ("BUND 2,3% 15.02.2033", 2.3, "2033-02-15"),
    ],
)
def test_a_bonds_terms_are_read_from_its_description(description, coupon, maturity):
    row = f'Symbol,Description,Quantity,Price,Market Value\n00000AB12,"{description}",50000,98.50,'
    [terms] = read(f"{row}49250.00").terms.to_dict("records")
    assert (terms["coupon"], terms["maturity"]) == (coupon, pd.Timestamp(maturity))
    assert read(f"{row}4925000.00").terms.empty


@pytest.mark.parametrize(
    "text", ["As of 03/04/2024\nTicker,Shares\nAAA,5", "Date,Ticker,Shares\n03/04/2024,AAA,5"]
)
def test_a_sole_date_with_two_readings_is_never_guessed(text):
    assert held(file := read(text))[0] is None
    assert "--date-order" in file.notes[0]
    assert held(read(text, date_order="mdy"))[0] == "2024-03-04"
    with pytest.raises(SourceError, match="date_order"):
        read_holdings("file.csv", HoldingsSettings(), text.encode())


def test_a_bond_that_is_counted_in_thousands_is_warned_of():
    file = read("CUSIP,Quantity,Price,Market Value,Coupon,Maturity\nX1,50,98.5,49250,4.5,6/15/2031")
    assert "1,000 times what its quantity and price give" in file.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Position Type,Qty\nAAA,L,1000\nBBB,S,500",
        "Ticker,Type,Qty\nAAA,Stock,1000\nBBB,Short Stock,500",
        "Ticker,Qty,Market Value\nAAA,1000,100000\nBBB,500,-25000",
        "Symbol,Shares,Status\nAAA,1000,Open\nBBB,-500,Open\nCCC,20,Closed",
        "Symbol,Shares,Date Sold\nAAA,1000,\nBBB,-500,\nCCC,20,2023-06-15",
        "Ticker,Shares\nAAA,1000\nBBB,-500\n\nClosed positions\nTicker,Shares\nCCC,20",
        "Symbol,Date,Qty,Market Value\nAAA,3/27/2024,1000,100000\nBBB,3/28/2024,-500,-25000",
        "Ticker,Name,Qty,Value\nAAA,A,1000,9\nBBB,B,-500,-5\n,Account Total,,4\n,Gain,,1",
    ],
)
def test_a_column_that_changes_a_rows_meaning_counts(text):
    assert held(read(text)) == (None, {"AAA": 1000, "BBB": -500})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Ticker,Description,Qty\nBBB,PUT BETA INC $55 EXP 01/17/25,5", "put option"),
        ("Ticker,Qty,Quarter\nAAA,900,Q1 2024\nAAA,1000,Q2 2024", "several periods"),
        ("Date,Fund,Ticker,Shares\n2024-01-31,ONE,AAA,1\n2024-02-29,TWO,CCC,3", "several accounts"),
        (
            "Date,Symbol,Quantity,Price\n2024-01-15,AAA,1000,99\n2024-01-15,BBB,2000,48\n"
            "2024-02-20,AAA,50,99\n2024-02-20,BBB,-100,49",
            "list of trades",
        ),
    ],
)
def test_rows_that_would_be_misread_are_refused(text, said):
    with pytest.raises(SourceError, match=said):
        held(read(text))


def test_a_currency_is_found_under_any_header_that_says_so():
    assert read("Ticker,Qty,Trading Ccy,Base Ccy\nBBB,5,JPY,USD").currencies == {"BBB": "JPY"}
