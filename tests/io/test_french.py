import io
import pickle
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import statsmodels_beta as smb

from .samples import FRENCH, assert_same, opened

NAMES = ["Lo 30", "Hi 30", "Mkt-RF"]
MONTHLY = pd.DataFrame(
    [[0.0296, np.nan, 0.0022], [-0.0066, -0.0999, 0.0025], [-0.66, np.nan, 0.0023]],
    pd.period_range("1926-11", periods=3, freq="M"),
    NAMES,
)


@pytest.mark.parametrize(
    ("file", "count", "shape", "date", "value"),
    [
        ("french/25_Portfolios_5x5.CSV", 10, (1133, 25), "1926-07", 0.037782),
        ("french/48_Industry_Portfolios.CSV", 8, (1105, 48), "1926-07", 0.0237),
        ("french/5_Industry_Portfolios.CSV", 8, (1169, 5), "1926-07", 0.0543),
        ("french/F-F_Momentum_Factor.CSV", 2, (1127, 1), "1927-01", 0.0044),
        ("french/F-F_Momentum_Factor.TXT", 2, (1127, 1), "1927-01", 0.0044),
        ("french/F-F_Research_Data_5_Factors_2x3.CSV", 2, (689, 6), "1963-07", -0.0039),
        ("french/F-F_Research_Data_Factors.CSV", 2, (1133, 4), "1926-07", 0.0296),
        ("french/F-F_Research_Data_Factors_daily.CSV", 1, (24351, 4), "1926-07-01", 0.001),
        ("french/Portfolios_Formed_on_INV.CSV", 7, (690, 18), "1963-07", -0.0123),
        ("resaved/10_Industry_Portfolios.csv", 8, (1182, 10), "1926-07", 0.0145),
        ("resaved/25_Portfolios_first_table.csv", 1, (1175, 25), "1926-07", 0.058248),
        ("resaved/ff3.csv", 2, (1182, 4), "1926-07", 0.0296),
    ],
)
def test_real_files(shared_data, file, count, shape, date, value):
    tables = smb.read_french(shared_data / file)
    first = tables[0]
    assert (len(tables), first.shape, first.iloc[0, 0]) == (count, shape, value)
    assert str(first.index[0]).removesuffix(" 00:00:00") == date
    for title, table in tables.items():
        assert table.attrs["percent"] == bool(re.search("Returns|Factors|^Monthly|^Daily", title))
        assert (
            not table.isin([-99.99, -999, -0.9999, -9.99] if table.attrs["percent"] else [-99.99])
            .any()
            .any()
        )
    if "48" in file:
        assert np.isnan(first.loc["1926-07", "Soda"])
        assert tables["Number of Firms in Portfolios"].loc["1926-07", "Agric"] == 3
        assert tables["Average Firm Size"].loc["1926-07", "Agric"] == 99.80


def test_every_table_under_its_title_and_in_its_unit():
    tables = smb.read_french(opened(FRENCH))
    assert list(tables) == [
        "Average Value Weighted Returns -- Monthly",
        "Annual Factors: January-December",
        "Number of Firms in Portfolios",
        "For portfolios formed in June of year t Value Weight Average of BE/ME",
    ]
    assert_same(tables[0], MONTHLY)
    assert tables[1].loc[pd.Period("1928", "Y")].tolist() == [0.3539, 0.042, 0.0356]
    assert tables[2].iloc[0].tolist() == [3, 0, 40]
    np.testing.assert_array_equal(tables[-1], [[0.65, np.nan, 99.8]])
    assert "[2] Number of Firms in Portfolios: 2 x 3" in repr(tables)
    assert_same(pickle.loads(pickle.dumps(tables))[0], MONTHLY)
    with pytest.raises(KeyError, match="Number of Firms"):
        tables[4]


def zipped(text):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Portfolios.CSV", text)
        archive.writestr("__MACOSX/._Portfolios.CSV", "x")
    return io.BytesIO(stream.getvalue())


def padded(text):
    return "\n".join(line + "," * (3 - line.count(",")) for line in text.splitlines())


@pytest.mark.parametrize(
    "copy",
    [
        zipped,
        io.StringIO,
        lambda text: opened(text.replace("\n", "\r")),
        lambda text: opened(text.replace(",", "  ")),
        lambda text: opened(text.replace(",", "\t"), "utf-16"),
        lambda text: opened(padded(text), "utf-8-sig"),
        lambda text: opened(re.sub(r"(?<=\d)\.(?=\d)", ",", padded(text).replace(",", ";"))),
        lambda text: opened(text[text.index("  Average") :]),
        lambda text: opened(re.sub("\n+", "\n", text)),
        lambda text: opened(text.replace("\n", "\n\n")),
        lambda text: opened(re.sub(r"\n(19\d\d)(\d\d),", r"\n\1-\2,", text)),
    ],
)
def test_copies_give_the_same_tables(copy):
    tables, clean = smb.read_french(copy(FRENCH)), smb.read_french(opened(FRENCH))
    assert list(tables) == list(clean)
    for title in clean:
        assert_same(tables[title], clean[title])


@pytest.mark.parametrize(
    ("dates", "title"),
    [
        (["19260701", "19260702", "19260706"], "Daily"),
        (["19260702", "19260710", "19260717"], "Weekly"),
    ],
)
def test_days_and_weeks(dates, title):
    text = "Date,RF\n" + "".join(f"{date},0.009\n" for date in dates)
    assert_same(
        smb.read_french(opened(text))[title], pd.DataFrame({"RF": 9e-5}, pd.to_datetime(dates))
    )


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("       SMALL LoBM ME1 BM2", ["SMALL LoBM", "ME1 BM2"]),
        ("        Lo 30 Hi 30", ["Lo 30", "Hi 30"]),
        ("       Small    Big\n         Low    Low", ["Small Low", "Big Low"]),
    ],
)
def test_fixed_width_names(header, names):
    table = smb.read_french(opened(f"{header}\n192607   1.50-10.25\n192608   2.00   3.00\n"))[0]
    assert table.iloc[0].to_dict() == dict(zip(names, [0.015, -0.1025], strict=True))


def test_a_copy_in_decimals_is_not_divided_again(french):
    text = french[["MktRF", "RF"]].to_csv()
    with pytest.raises(ValueError, match="percent=False"):
        smb.read_french(opened(text))
    assert_same(smb.read_french(opened(text), percent=False)[0], french[["MktRF", "RF"]])


def test_counts_without_their_title_are_not_taken_for_returns(french):
    with pytest.raises(ValueError, match="percent=False"):
        smb.read_french(opened(french[["RF"]].add(1).mul(50).round().to_csv()))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-0.66", "-0.6x", "row 8, column 'Lo 30'"),
        ("192612,  -0", "1926x2,  -0", "row 8, column 1"),
        ("192612,  -0", "192613,  -0", "row 8, column 1"),
        ("192612,  -0", "192611,  -0", "row 8: the date 192611 occurs twice"),
        ("  -9.99,", "", "row 8, column 'Mkt-RF'"),
        ("   0.25", "   0.25,7", "row 8, column 5"),
        ("Hi 30 ", "Lo 30", "row 6: the row above a table"),
        ("  1926,   0.65, -99.99,  99.80\n\nCopyright 2020 Nobody\n", "", "cut short"),
        ("   0.65, -99.99,  99.80\n\nCopyright 2020 Nobody\n", "", "cut short"),
    ],
)
def test_damage_is_located(old, new, message):
    with pytest.raises(ValueError, match=message):
        smb.read_french(opened(FRENCH.replace(old, new)))


@pytest.mark.parametrize("sep", [",", "   "])
@pytest.mark.parametrize("described", [True, False])
@pytest.mark.parametrize(
    ("header", "date", "counts"),
    [("", "202101", {"firms": 1200}), ("  ,<= 0,>0\n", "  2021", {"<=0": 12, ">0": 1188})],
)
def test_breakpoints_stay_in_their_units(sep, described, header, date, counts):
    percentiles = {f"p{5 * i}": 1.25 * i - 3 for i in range(1, 21)}
    row = ",".join([date, *map(str, [*counts.values(), *percentiles.values()])])
    text = "This file was made up.  It contains every 5th NYSE percentile.\n\n" if described else ""
    table = smb.read_french(opened(f"{text}{header}{row}\n".replace(",", sep)))["Breakpoints"]
    assert table.iloc[0].to_dict() == counts | percentiles


def test_twenty_one_named_portfolios_are_no_breakpoints():
    names = [f"P{i}" for i in range(21)]
    text = ",".join(["", *names]) + "\n202101," + ",".join(map(str, range(21)))
    assert smb.read_french(opened(text))[0].loc["2021-01", "P20"] == 0.2


def test_a_position_works_wherever_a_title_does():
    tables = smb.read_french(opened(FRENCH))
    for key in (0, -4, np.int64(0), next(iter(tables))):
        assert key in tables and tables.get(key) is tables[0]
    for key in (4, -5, "Daily"):
        assert key not in tables and tables.get(key) is None and tables.get(key, 1) == 1


def test_the_other_readers_point_here():
    for reader in (smb.read_returns, smb.read_prices):
        with pytest.raises(ValueError, match=r"Use smb\.read_french"):
            reader(opened(FRENCH))


@pytest.mark.slow
def test_read_returns_takes_no_library_file_quietly(shared_data):
    for path in [*shared_data.glob("french/*"), *shared_data.glob("resaved/*")]:
        if len(smb.read_french(path)) > 1:
            with pytest.raises(ValueError, match=r"Use smb\.read_french"):
                smb.read_returns(path)
        else:
            with pytest.warns(smb.SuspectInputWarning, match="percent=True"):
                smb.read_returns(path)
