"""What vendors' words mean."""

import itertools

import numpy as np
import pandas as pd
import pytest

import statsmodels_beta as smb
from statsmodels_beta.io._parse import fields
from statsmodels_beta.io._parse.vendors import VENDORS

from .samples import DAYS, PRICES, assert_same, lines, opened, prices, returns

ACME = PRICES[["ACME"]]


def test_no_word_has_two_meanings():
    roles = [
        fields.PRICES,
        fields.RETURNS,
        fields.TIMES,
        fields.ENTITIES,
        fields.HIGHS,
        fields.LOWS,
    ]
    roles.append([word for vendor in VENDORS for word in fields.keys(vendor.fields)])
    for one, other in itertools.combinations(roles, 2):
        assert not {*one} & {*other}
    assert all(word for role in roles for word in role)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Datum;Zuletzt;Eröffn.;Hoch;Tief;Vol.;+/- %", "cp1252"),
        ("Date;Dernier;Ouv.; Plus Haut;Plus Bas;Vol.;Variation %", "cp1252"),
        ("Fecha;Último;Apertura;Máximo;Mínimo;Vol.;% var.", "utf-8"),
        ("Data;Último;Abertura;Máxima;Mínima;Vol.;Var%", "utf-8"),
        ("Data;Ultimo;Apertura;Massimo;Minimo;Vol.;Var. %", "utf-8"),
        ("Data;Zamknięcie;Otwarcie;Najwyższy;Najniższy;Wolumen;Zmiana%", "cp1250"),
        ("Дата;Цена;Откр.;Макс.;Мин.;Объём;Изм. %", "cp1251"),
        ("Tanggal;Terakhir;Pembukaan;Tertinggi;Terendah;Vol.;Perubahan%", "utf-8"),
        ("日期;收盘;开盘;高;低;交易量;涨跌幅", "gbk"),
        ("日期;收盤價;開盤價;最高價;最低價;成交量;漲跌幅", "big5"),
        ("日付け;終値;始値;高値;安値;出来高;変化率 %", "cp932"),
        ("날짜;종가;시가;고가;저가;거래량;변동 %", "cp949"),
    ],
)
def test_other_languages_in_their_code_pages(header, encoding):
    text = lines(header, "{d:%Y-%m-%d};{a};990.5;1100.5;900.5;4.9M;-1.25%").replace(".5;", ",5;")
    text = text.replace(".25", ",25").replace("998.0", "998")
    _, price, *_, change = header.split(";")
    assert_same(smb.read_prices(opened(text, encoding)), ACME.set_axis([price], axis=1))
    assert_same(smb.read_returns(opened(text, encoding)), pd.DataFrame({change: -0.0125}, DAYS))


@pytest.mark.parametrize(
    "cell",
    [
        "Di., 05.03.2024",
        "mar. 5 mars 2024",
        "martes, 5 de marzo del 2024",
        "Mar 5 2024",
        "5 marca 2024 r.",
        "5 марта 2024",
        "5 Mart 2024",
        "2024/03/05(火)",
        "2024- 03- 05",
        "\u0662\u0660\u0662\u0664/\u0663/\u0665",
        "2024-02-28/2024-03-05",
    ],
)
def test_dates_in_other_languages(cell):
    assert prices(f"Date;A\n{cell};1,5").index[0] == pd.Timestamp("2024-03-05")


def test_a_turkish_percent_sign_comes_first():
    assert returns("Tarih;A\n11.01.2024;%1,25\n12.01.2024;-%0,5")["A"].tolist() == [0.0125, -0.005]


def bars(rows=40, seed=0):
    rng = np.random.default_rng(seed)
    close = pd.Series(
        100 * np.cumprod(1 + rng.normal(0, 0.01, rows)), pd.bdate_range("2024", periods=rows)
    )
    start = close.shift().fillna(100)
    high, low = np.maximum(start, close) + 0.3, np.minimum(start, close) - 0.3
    return pd.DataFrame({"Open": start, "High": high, "Low": low, "Close": close}).round(2)


@pytest.mark.parametrize(
    "more",
    [
        {"series": ["EQ", "BE"] * 20, "PREV. CLOSE": 99.5, "52W H": 120.5, "VALUE": 7.5e6},
        {"Segment": "Main"},
        {"Turnover (Rs. Cr)": 3960.76, "% Dly Qt to Traded Qty": 45.5},
        {"Omzet": [1200, 5400, 800, 2300] * 10},
    ],
)
def test_trading_statistics_beside_a_quote_are_no_assets(more):
    assert_same(prices(bars().assign(**more).to_csv()), bars()[["Close"]])


def test_the_value_traded_is_no_return():
    with pytest.raises(ValueError, match="no column of returns"):
        returns(bars().assign(VALUE=7.5e6).to_csv())


def test_an_index_beside_a_quote_may_be_an_asset():
    with pytest.raises(ValueError, match="'S&P 500' may be other assets"):
        prices(bars().assign(**{"S&P 500": 40 * bars(seed=1)["Close"]}).to_csv())


def test_numbered_fields():
    frame = bars().set_axis(["1a. open (USD)", "2. high", "3. low", "4. close"], axis=1)
    assert_same(prices(frame.to_csv()), frame[["4. close"]])
    frame["5. adjusted close"] = frame["4. close"] / 2
    assert_same(prices(frame.to_csv()), frame[["5. adjusted close"]])


def test_a_quote_in_an_unknown_language_is_not_four_assets():
    frame = bars().set_axis(["Avaus", "Ylin", "Alin", "Viimeisin"], axis=1)
    with pytest.raises(ValueError, match=r"open, high, low and close.*columns="):
        prices(frame.to_csv())
    assert_same(prices(frame.to_csv(), columns="Viimeisin"), frame[["Viimeisin"]])


@pytest.mark.parametrize("rows", [10, 20, 100])
def test_four_similar_assets_are_not_a_quote(rows):
    for seed in range(0, 40, 4):
        frame = pd.concat({f"S{i}": bars(rows, seed + i)["Close"] for i in range(4)}, axis=1)
        assert_same(prices(frame.to_csv()), frame)


# A two-for-one split on the second day, and a dividend of 2 % on the third.
SPLIT = pd.DataFrame(
    {"price": [100, 51, 50], "shares": [2, 1, 1], "reinvested": [1.5, 1.5, 1.53]}, DAYS
)


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("gvkey,datadate,prccd,ajexdi,trfd", "001690,{d},{p},{s},{r}", [0.02, 0]),
        ("GVKEY,DATADATE,PRCCM,AJEXM,TRFM", "001690,{d},{p},{s},{r}", [0.02, 0]),
        ("datadate,prccd,ajexdi,trfd", "{d},{p},{s},{r}", [0.02, 0]),
        ("gvkey,datadate,prccd,ajexdi,trfd", "001690,{d},{p},{s},", [0.02, -1 / 51]),
        ("gvkey,datadate,prccd,qunit", "001690,{d},{p},{s}", [0.02, -1 / 51]),
        ("PERMNO,date,PRC,CFACPR", "10001,{d},-{p},{s}", [0.02, -1 / 51]),
    ],
)
def test_adjustment_factors(header, row, expected):
    rows = [row.format(d=d.date(), p=p, s=s, r=r) for d, p, s, r in SPLIT[::-1].itertuples()]
    frame = prices("\n".join([header, *rows]))
    np.testing.assert_allclose(frame.pct_change().iloc[1:, 0], expected, atol=1e-14)
    assert frame.iloc[-1, 0] == 50


def test_each_asset_has_its_own_factors():
    text = "gvkey,datadate,prccd,ajexdi,trfd\n"
    text += "1,20240111,100,2,1.5\n1,20240112,51,1,\n1,20240116,50,1,1.5\n"
    text += "2,20240111,30,3,\n2,20240112,33,3,\n2,20240116,11,0,\n"
    expected = pd.DataFrame({1: [50, np.nan, 50], 2: [30, 33, np.nan]}, DAYS)
    assert_same(prices(text), expected)
    assert prices(text, columns="prccd")[1].tolist() == [100, 51, 50]


@pytest.mark.parametrize(
    "name", ["trt1m", "DAY_TO_DAY_TOT_RETURN_GROSS_DVDS", "pct_chg", "Idxtrd08"]
)
def test_fields_that_are_in_percent_without_a_sign(name):
    text = f"tic,date,{name}\nBOND,20240131,0.1076"
    assert returns(text).iloc[0, 0] == returns(text, columns=name).iloc[0, 0] == 0.001076
    assert returns(text, percent=False).iloc[0, 0] == 0.1076


def test_the_q_factors_are_in_percent_unless_they_were_divided(french):
    factors = french[["RF", "MktRF", "HML"]].set_axis(["R_F", "R_MKT", "R_ROE"], axis=1).round(4)
    for scale in (100, 1):
        table = (
            (scale * factors).round(6).assign(year=factors.index.year, month=factors.index.month)
        )
        assert_same(returns(table.to_csv(index=False)), factors)
        assert_same(returns(table.to_csv(index=False), columns="R_F"), factors[["R_F"]])


def test_csmar():
    header = "Stkcd,Trddt,Clsprc,Dretnd,Dretwd,Adjprcwd\n"
    header += "证券代码,交易日期,收盘价,回报,总回报,可比价\n"
    header += "没有单位,没有单位,元/股,没有单位,没有单位,元/股"
    text = lines(header, "000001,{d:%Y-%m-%d},9.5,0.01,0.02,{a}")
    assert_same(smb.read_prices(opened(text, "gbk")), ACME.set_axis(["000001"], axis=1))
    assert_same(smb.read_returns(opened(text, "gbk")), pd.DataFrame({"000001": 0.02}, DAYS))


def test_excuses_for_a_missing_value():
    text = "Date,A\n2024-01-11,1.5\n2024-01-12,#N/A Field Not Applicable"
    assert prices(text)["A"].isna().tolist() == [False, True]
    with pytest.raises(ValueError, match="Requesting"):
        prices(text.replace("Field Not Applicable", "Requesting Data..."))
