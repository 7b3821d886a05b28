"""What the headers of a holdings file mean."""

import re
import unicodedata
from functools import lru_cache

import risk
from tasks.tables.headers import fold, names_date, words

# Of several columns with one role, that with the earliest name counts.
_ROLES = {
    "ticker": """series ticker symbol holdingticker stockticker securityticker tickersymbol
        issuerticker emittententicker tradingsymbol stocksymbol securitysymbol instrumentsymbol
        holdingsymbol constituentticker constituentsymbol componentticker
        bloombergticker bbgticker tickers symbols sym symb tic ric epic symbole simbolo symbool
        kürzel symbolcusip symbolisin symboolisin simboloisin symboleisin tickerisin тикер
        slice codice stockcode securitycode instrumentcode secucode scripcode schemecode stkcd
        equitysymbol tscode
        代码 股票代码 证券代码 代號 證券代號 股票代號 コード 銘柄コード 종목코드""",
    "security": """instrument security asset position serie reihe titel titre financialinstrument
        code stock holding holdings investment share equity contract wertpapier valeur titolo
        financialinstrumentdescription""",
    "code": """isin isincode cusip securityidentifier identifier sedol wkn valor figi securityid
        bbgfigi instrumentid assetid secid stockid permno gvkey""",
    "description": """name securityname holdingname companyname company issuername nameofissuer
        issuer investmentname instrumentname stockname assetname product produkt producto produit
        prodotto bezeichnung wertpapiername nom nome nombre naam nazwa libellé 名称 证券名称
        produto namn yourinvestments 股票名称 銘柄名 銘柄 종목명
        securitydescription description""",
    "account": """book portfolio fund account accountnumber accountno accountid clientaccountid
        acct acctno accountname accountalias accountnamenumber fundticker fundsymbol fundcode fundid
        fundname etf etfticker portfolioname portfolioid portfoliocode bookname konto kontonummer
        etfsymbol etfname subaccount accountcode acctnumber portfolionumber bookid mandate
        depot depotnummer compte cuenta conto rekening""",
    "quantity": """quantity qty shares units position holding nominal menge anzahl stück stückzahl
        bestand quantité cantidad quantità quantidade aantal antal ilość sharesheld sharespar
        sharesparvalue sharesorprincipalamount sharesprincipal sshprnamt sharequantity unitsheld
        quantityheld sharesowned numberofshares noofshares numshares ofshares sharecount
        numberofunits totalshares totalquantity currentquantity netquantity netqty netposition
        positionsize pos holdings contracts sharescontracts nominale stücknominale stücknominal
        stücke antall 数量 持仓数量 股票余额 持股数量 保有数量 保有株数 수량 보유수량
        quantityavailable availablequantity qtyheld quantityowned unitsowned sharebalance
        unitbalance sharepar 持有数量 ownedquantity quant filledqty filled totalqty
        longquantity longqty long""",
    "face": "parvalue par face facevalue faceamount paramount nominalvalue nennwert notional",
    "short": "shortquantity shortqty short isshort",
    "value": """value marketvalue mv wert marktwert kurswert valeur valor valore waarde wartość
        mktval mktvalue marketval currentvalue totalvalue positionvalue currentmarketvalue
        basemarketvalue marketvaluebase tradedmarketvalue holdingvalue fairvalue endingvalue
        closingvalue presentvalue curval valuation valorisation valeurdemarché valordemercado
        montant controvalore marktwaarde marknadsvärde värde 市值 最新市值 評価額 평가금액""",
    "local_value": """localvalue localmarketvalue marketvaluelocal lokalewaarde wertlokalwährung
        lokalerwert valorlocal valeurlocale valorelocale""",
    "weight": """weight weights weighting weightings marketweight portfolioweight indexweight
        weightpct pctweight allocation ofnetassets percentofnetassets offund offunds percentoffund
        ofportfolio percentofportfolio ofassets percentofassets ofnav ofaccount ofacct
        percentofaccount holdingpercent gewichtung gewicht anteil poids pondération peso weging
        tna 权重""",
    "price": """currentprice lastprice marketprice markprice closeprice closingprice mktprice
        lasttradeprice latestprice cleanprice last close closing mark ltp schlusskurs
        aktuellerkurs slotkoers preciodecierre clôture ultimo price shareprice unitprice
        pricepershare preço priceshare px kurs cours prix precio prezzo koers
        现价 市价 当前价 現在値 현재가""",
    "quote_currency": """marketcurrency localcurrency tradingcurrency quotecurrency pricecurrency
        securitycurrency instrumentcurrency currencyprimary localccy marktwährung handelswährung""",
    "currency": "currency ccy crncy curcdd währung devise divisa moneda moeda valuta waluta",
    "group": """group gruppe groupe grupo gruppo groep grupa assetclass sector strategy desk
        category""",
    "class": """assetclass assetcategory assettype securitytype sectype instrumenttype
        investmenttype producttype holdingtype classofshares anlageklasse type""",
    "side": "side direction longshort buysell ls bs",
    "action": """action transactiontype transaction activity activitytype transcode tradetype
        txntype operation transaktion transaktionsart geschäftsart opération ordertype typ art
        typavtransaktion transaktionstyp""",
    "multiplier": "multiplier mult contractsize contractmultiplier pointvalue",
    "detail": "datadiscriminator levelofdetail",
    "exchange": "exchange listingexchange börse",
    "status": "status orderstatus positionstatus",
    "closed": "datesold solddate selldate saledate exitdate dateclosed closeddate verkaufsdatum",
    "period": "period month quarter year week",
    "balance": "balance cashbalance saldo",
    "amount": "amount",
    # These tell what kind of table it is.
    "cost": """purchaseprice buyprice pricepaid entryprice costprice cost costbasis costbasistotal
        totalcost avgcost averagecost avgprice averageprice costpershare unitcost bookcost
        kaufkurs kaufpreis einstandskurs""",
    "of_trade": """commission commissions fee fees feescomm commfee ibcommission proceeds netamount
        netcash principalamount orderid ordernumber tradeid transactionid execid tradeprice tprice
        executionprice fillprice filledqty settlementdate settledate gebühren provision""",
    "of_position": "unrealizedpl unrealizedpnl unrealisedpl unrealizedgainloss gainloss totalgain",
    "date_held": """asof asofdate asat holdingdate holdingsdate holdingsasof positiondate reportdate
        reportingdate reportperiod periodofreport valuationdate businessdate cobdate navdate
        snapshot periodend
        snapshotdate statementdate portfoliodate rebalancedate stichtag bestandsdatum 기준일""",
    "date_traded": """tradedate transactiondate activitydate activitytradedate rundate executiondate
        executiontime datetime orderdate filldate tradetime dateexecuted handelstag buchungstag
        filledtime""",
}
_RANKS: dict[str, dict[str, int]] = {}
for _role, _names in _ROLES.items():
    for _rank, _name in enumerate(_names.split()):
        _RANKS.setdefault(fold(_name), {})[_role] = _rank

IDENTIFIERS = ("ticker", "security", "code", "description")
AMOUNTS = ("quantity", "face", "value", "local_value", "weight")
#: A price that is today's by its name comes before this rank.
PLAIN_PRICE = _RANKS["price"]["price"]
#: Version 1.1 added up the accounts under the headers before this rank.
ACCOUNT_NUMBER = _RANKS["accountnumber"]["account"]

_UNIT = re.compile(
    r"(?i)\W*(?:[a-z]{0,3}|local|base|pence|(?:in )?(?:thousand|million)s?|.*000s?)\W*"
)
_CODE = re.compile(r"(?<![A-Za-z])(?:(?:in|en|em) )?([A-Za-z]{3})(?![A-Za-z])")
_CURRENCY = re.compile(r"(?i)currency|ccy|\bcurr?\b|währung")
_OTHER_CURRENCY = re.compile(
    r"(?i)base|fund|acc|portf|settle|report|cost|fee|tax|div|total|result|rate"
)
_SIGNS = {"€": "EUR", "£": "GBP"}
_OTHER_DATE = re.compile(
    r"purchas|acqui|bought|buy|kauf|achat|compra|open|entry|added|quot|pric|kurs|last|updat|div|"
    r"exdate|pay|record|matur|expir|f[aä]llig|accru|settle|issu|incep|call|coupon|earning|vest|"
    r"grant|reset|lot|filing|filed|sold|sale|exit|holdingperiod"
)


@lru_cache(maxsize=16_384)
def roles_of(label: str) -> dict[str, int]:
    """Return what a column with this header may hold, and the header's rank in each role."""
    if len(label) > 60:
        return {}
    if found := _RANKS.get(fold(label)):
        return found
    label = unicodedata.normalize("NFKC", label)
    plain = _CODE.sub(lambda code: "" if _is_currency(code[1]) else code[0], label)
    outside, _, inside = plain.replace("[", "(").partition("(")
    roles = _RANKS.get(fold(outside), {})
    # "Qty (Quantity)" and "Value ($000)" are what they begin with, but "Price (paid)" is not.
    is_same = _UNIT.fullmatch(inside) or roles.keys() & _RANKS.get(fold(inside), {}).keys()
    if not roles and _CURRENCY.search(label) and not _OTHER_CURRENCY.search(label):
        return {"currency": len(_RANKS)}
    return roles if is_same else {}


def header_score(row: list[str], named: frozenset[str] = frozenset()) -> int:
    """Score a row as a header: 2 for a table of positions, 1 for possible trades, else 0.

    `named` are the folded names of the columns that the user has chosen.
    """
    if len(row) > 500:
        return 0
    roles = [roles_of(cell) for cell in row]
    chosen = {place for place, cell in enumerate(row) if named and fold(cell) in named}
    names = {p for p, own in enumerate(roles) if own.keys() & {*IDENTIFIERS, "account"}}
    amounts = {p for p, own in enumerate(roles) if own.keys() & {*AMOUNTS, "amount"}}
    every = {role for own in roles for role in own}
    is_unnamed_bond = "face" in every and any(fold(cell).startswith("matur") for cell in row)
    if not is_unnamed_bond and not (
        (names or chosen) and (amounts or chosen) and len(names | amounts | chosen) > 1
    ):
        return 0
    is_summary = not (chosen or is_unnamed_bond or every & {*IDENTIFIERS, "quantity"})
    is_sure = (chosen or every & {*AMOUNTS}) and not every & {"of_trade", "action"}
    return 0 if is_summary else 2 if is_sure else 1


def currency_in(label: str) -> str:
    """Return the currency that a header such as "Value in EUR" names, or "" if none."""
    codes = [code.upper() for code in _CODE.findall(label) if _is_currency(code)]
    return next(iter(codes + [code for sign, code in _SIGNS.items() if sign in label]), "")


def scale_in(label: str) -> float:
    """Return 1,000 for a header such as "Value ($000)", a million for millions, and else 1."""
    if re.search(r"(?i)million|\bmio\b|\bmn\b|\(\W?mm?\)", label):
        return 1e6
    return 1e3 if re.search(r"(?i)000|thousand|\btsd\b|\(\W?k\)", label) else 1.0


def is_other_date(label: str) -> bool:
    """Return whether a header means a day of purchase, quote, dividend, maturity or the like."""
    return "date_held" not in roles_of(label) and bool(_OTHER_DATE.search("".join(words(label))))


def may_be_date_held(label: str) -> bool:
    """Return whether a header is a plain word for a date, or that of a frame's index."""
    return names_date(label) or fold(label) in ("", "index", "unnamed0")


def _is_currency(code: str) -> bool:
    return code.lower() not in ("all", "top", "try", "pen", "cup") and risk.is_currency(code)
