"""What vendors call their columns, and what they mean by them. A vendor is one entry of VENDORS."""

# ruff: noqa: RUF001

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Vendor:
    """A vendor's column names, by role.

    Each role lists names between commas, the best first. Case, spaces, punctuation, numbering and
    a unit in brackets do not count. Where a file has several names of one role, the earlier entry
    of `VENDORS` wins.
    """

    name: str
    #: Names that show a file to be this vendor's.
    signature: str = ""
    dates: str = ""
    #: Parts of a date that has a column for each.
    years: str = ""
    quarters: str = ""
    months: str = ""
    days: str = ""
    #: Permanent identifiers, which name an asset however they look.
    ids: str = ""
    #: Tickers and other names of an asset.
    assets: str = ""
    #: In this vendor's files, what else tells one series from another.
    keys: str = ""
    #: What describes a row, and is no name for an asset.
    descriptions: str = ""
    #: Prices adjusted for splits and dividends, and total-return indexes.
    adjusted: str = ""
    prices: str = ""
    #: For a price, the columns that adjust it: each multiplies (1) or divides (-1).
    factors: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    returns: str = ""
    #: Returns without dividends.
    changes: str = ""
    #: Returns that are in percent without saying so.
    percent: str = ""
    #: The market factor of a file that is published in percent. Copies in decimals have the same
    #: names, so its size decides.
    percent_gauge: str = ""
    highs: str = ""
    lows: str = ""
    #: An asset's other numbers.
    fields: str = ""


VENDORS = (
    Vendor(
        "English",
        dates="""date, datadate, trade date, trading date, observation date, price date, dates,
            datetime, timestamp, yyyymmdd, yyyymm, year month, jdate""",
        years="year, yr, yyyy",
        quarters="quarter, qtr",
        months="month, mon, mth, mo, mm",
        days="day, dd",
        assets="""permco, ticker, symbol, tic, isin, cusip, sedol, ric, secid, asset id, stock id,
            id, asset, entity, stock, security, instrument, fund, firm, company, series, variable,
            name, comnam, code, mnemonic""",
        descriptions="series, segment, exchange, board, status, frequency, currency",
        adjusted="""adj close, adjusted close, close adj, adj close price, adjusted close price,
            adjusted closing price, adj price, adjusted price, adjusted""",
        prices="close, close/last, close price, closing price, px last, last price, last, price",
        returns="ret, total return, return, returns",
        changes="daily return, monthly return, change %, % change, change percent, chg %",
        highs="high, high price",
        lows="low, low price",
        fields="""open, open price, volume, vol, open int, per, change, chg, dividends, dividend,
            stock splits, splits, capital gains, vwap, turnover, bid, ask, adj open, adj high,
            adj low, adj volume, div cash, split factor, dividend amount, split coefficient,
            repaired""",
    ),
    Vendor(
        "CRSP",
        signature="permno, permco, prc, dlyprc, mthprc, altprc, dlyret, mthret",
        dates="dlycaldt, mthcaldt, caldt",
        ids="permno",
        prices="prc, dlyprc, mthprc, altprc",
        factors={"prc": {"cfacpr": -1}, "dlyprc": {"dlycumfacpr": -1}},
        returns="dlyret, mthret, retadj",
        changes="retx, dlyretx, mthretx",
        fields="shrout, bidlo, askhi, openprc, numtrd, cfacshr",
    ),
    Vendor(
        "Compustat",
        signature="gvkey, prccd, prccm, trt1m",
        ids="gvkey",
        assets="conm",
        keys="iid",
        descriptions="iid, curcdd, curcdm",
        prices="prccd, prccm",
        factors={
            "prccd": {"ajexdi": -1, "qunit": -1, "trfd": 1},
            "prccm": {"ajexm": -1, "trfm": 1},
        },
        percent="trt1m",
        highs="prchd, prchm",
        lows="prcld, prclm",
        fields="prcod, cshoc, cshom, cshtrd, cshtrm",
    ),
    Vendor(
        "CSMAR",
        signature="stkcd, indexcd, trddt, trdmnt",
        dates="trddt, trdmnt, idxtrd01",
        ids="stkcd, indexcd",
        adjusted="adjprcwd, adjprcnd",
        prices="clsprc, mclsprc, idxtrd05, 日收盘价, 月收盘价",
        returns="""dretwd, mretwd,
            考虑现金红利再投资的日个股回报率, 考虑现金红利再投资的月个股回报率""",
        percent="idxtrd08",
        changes="dretnd, mretnd",
        highs="hiprc",
        lows="loprc",
        fields="opnprc, mopnprc, dnshrtrd, mnshrtrd, dnvaltrd, mnvaltrd",
    ),
    Vendor(
        "Tushare",
        signature="ts_code",
        assets="ts_code",
        factors={"close": {"adj_factor": 1}},
        changes="pct_chg",
        fields="pre_close",
    ),
    Vendor(
        "Bloomberg",
        signature="PX_LAST, TOT_RETURN_INDEX_GROSS_DVDS, TOT_RETURN_INDEX_NET_DVDS",
        adjusted="TOT_RETURN_INDEX_GROSS_DVDS, TOT_RETURN_INDEX_NET_DVDS",
        prices="PX_OFFICIAL_CLOSE, PX_MID, FUND_NET_ASSET_VAL",
        percent="DAY_TO_DAY_TOT_RETURN_GROSS_DVDS, DAY_TO_DAY_TOT_RETURN_NET_DVDS",
        changes="CHG_PCT_1D",
        highs="PX_HIGH",
        lows="PX_LOW",
        fields="PX_OPEN, PX_VOLUME, PX_BID, PX_ASK, CUR_MKT_CAP, EQY_SH_OUT",
    ),
    Vendor(
        "Datastream and Refinitiv",
        adjusted="TOT RETURN IND",
        prices="Price Close, Trade Close, TRDPRC_1",
        highs="Price High, Trade High",
        lows="Price Low, Trade Low",
        fields="Price Open, Trade Open, Trade Volume, Market Value, Turnover by Volume",
    ),
    Vendor(
        "NSE",
        signature="ltp, TOTTRDQTY, Shares Traded",
        dates="TradDt",
        assets="TckrSymb",
        descriptions="SctySrs",
        prices="ClsPric",
        highs="HghPric",
        lows="LwPric",
        fields="""OpnPric, Prev Close, ltp, Last Traded Price, Average Price, 52W H, 52W L,
            TOTTRDQTY, TOTTRDVAL, Shares Traded, No of trades, WAP""",
    ),
    Vendor("global-q", signature="R_ROE", percent_gauge="R_MKT"),
    Vendor("JKP", signature="n_stocks, n_stocks_min", keys="location, weighting, freq"),
    Vendor("Funds", prices="NAV, NAV per Share", fields="Ex-Dividends, Shares Outstanding"),
    # Investing.com, Stooq and the exchanges, in their readers' languages.
    Vendor(
        "German",
        dates="Datum, Stichtag, Handelstag",
        years="Jahr",
        quarters="Quartal",
        months="Monat",
        days="Tag",
        assets="WKN",
        descriptions="Währung",
        prices="Schlusskurs, Schluss, Zuletzt, Kurs",
        changes="Rendite, +/- %",
        highs="Hoch, Höchstkurs, Tageshoch",
        lows="Tief, Tiefstkurs, Tagestief",
        fields="Eröffnung, Eröffn., Eröffnungskurs, Erster, Volumen, Umsatz, Stücke, Stuecke",
    ),
    Vendor(
        "French",
        years="Année",
        quarters="Trimestre",
        months="Mois",
        days="Jour",
        prices="Dernier, Clôture",
        changes="Variation %",
        highs="Plus Haut",
        lows="Plus Bas",
        fields="Ouv., Ouverture",
    ),
    Vendor(
        "Spanish, Portuguese and Italian",
        dates="Fecha, Data",
        years="Año, Ano, Anno",
        months="Mes, Mês, Mese",
        days="Día, Dia, Giorno",
        prices="Último, Cierre, Ultimo, Fechamento, Chiusura",
        changes="% var., Var. %",
        highs="Máximo, Máxima, Massimo",
        lows="Mínimo, Mínima, Minimo",
        fields="Apertura, Abertura",
    ),
    Vendor(
        "Dutch and Swedish",
        years="Jaar, År",
        months="Maand, Månad",
        prices="Slotkoers, Laatste, Stängningskurs, Senaste",
        highs="Hoog, Högst",
        lows="Laag, Lägst",
        fields="Öppen",
    ),
    Vendor(
        "Polish",
        prices="Zamkniecie, Zamknięcie, Ostatnio",
        changes="Zmiana %",
        highs="Najwyzszy, Najwyższy",
        lows="Najnizszy, Najniższy",
        fields="Otwarcie, Wolumen, Wol.",
    ),
    Vendor(
        "Russian",
        dates="Дата",
        years="Год",
        months="Месяц",
        prices="Закрытие, Цена",
        changes="Изм. %",
        highs="Макс.",
        lows="Мин.",
        fields="Откр., Объём",
    ),
    Vendor(
        "Turkish",
        dates="Tarih",
        prices="Kapanış, Şimdi",
        changes="Fark %",
        highs="Yüksek",
        lows="Düşük",
        fields="Açılış, Hac.",
    ),
    Vendor(
        "Indonesian and Vietnamese",
        dates="Tanggal, Ngày",
        prices="Terakhir, Lần cuối",
        changes="Perubahan %, % Thay đổi",
        highs="Tertinggi, Cao",
        lows="Terendah, Thấp",
        fields="Pembukaan, Mở",
    ),
    Vendor(
        "Chinese",
        dates="日期, 交易日期, 交易月份",
        years="年, 年份",
        months="月, 月份",
        days="日",
        assets="证券代码, 股票代码, 代码",
        prices="收盘价, 收盘, 收盤價, 收盤, 收市",
        changes="涨跌幅, 漲跌幅, 升跌 %",
        highs="高, 最高, 最高价, 最高價",
        lows="低, 最低, 最低价, 最低價",
        fields="""开盘, 开盘价, 開盤, 開盤價, 開市, 前收盘, 涨跌额, 振幅, 换手率, 交易量, 成交量,
            成交额, 成交金额""",
    ),
    Vendor(
        "Japanese",
        dates="日付, 日付け, 年月日",
        assets="銘柄コード",
        adjusted="調整後終値",
        prices="終値",
        changes="変化率 %",
        highs="高値",
        lows="安値",
        fields="始値, 出来高",
    ),
    Vendor(
        "Korean",
        dates="날짜, 일자",
        assets="종목코드",
        prices="종가",
        changes="변동 %",
        highs="고가",
        lows="저가",
        fields="시가, 거래량",
    ),
)
