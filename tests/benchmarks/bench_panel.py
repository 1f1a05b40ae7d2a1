"""Fama-MacBeth and SUR against linearmodels, and their growth with the number of rows."""

import linearmodels
import numpy as np
import pandas as pd
import polars as pl
import polars_ds
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from .harness import Figure, peak_bytes, seconds, seconds_in_turn, speedup

FORMULA = "ret ~ 1 + a + b + c + d"


def long_table(nfirms, ndates):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(0, 0.05, (nfirms * ndates, 5)), columns=["ret", *"abcd"])
    table["firm"] = np.repeat(np.arange(nfirms), ndates)
    table["date"] = np.tile(pd.date_range("1970-01-01", periods=ndates), nfirms)
    table["mkt"] = np.tile(rng.normal(0.005, 0.04, ndates), nfirms)
    table["ret"] += table["mkt"]
    return table


def fama_macbeth(table):
    return smb.FamaMacBeth.from_formula(FORMULA, table, "date", "firm").fit()


def sur(table):
    model = smb.SystematicBetaSUR.from_formula("ret ~ mkt", table, list("abc"), entity="firm")
    return model.fit()


def growth(name, fit, small, large):
    ratio = seconds(lambda: fit(large), 3) / seconds(lambda: fit(small))
    yield Figure(f"{name}: time of ten times the rows", ratio, 15, at_most=True)
    ratio = peak_bytes(lambda: fit(large)) / peak_bytes(lambda: fit(small))
    yield Figure(f"{name}: memory of ten times the rows", ratio, 12, at_most=True)


def against_polars(table):
    frame = pl.DataFrame({name: table[name].to_numpy() for name in ["date", "ret", *"abc"]})

    def ours():
        return smb.FamaMacBeth.from_formula("ret ~ a + b + c", table, entity="firm").fit().bse

    def peer():
        fit = polars_ds.lin_reg(*"abc", target="ret", add_bias=True).alias("gammas")
        gammas = np.reshape(frame.group_by("date").agg(fit)["gammas"].to_list(), (-1, 4))
        return gammas.std(axis=0, ddof=1) / np.sqrt(len(gammas))

    assert_allclose(ours(), np.roll(peer(), 1))
    name = "FamaMacBeth, 1.8 million rows, against polars-ds"
    return speedup(name, *seconds_in_turn([ours, peer], 9), 1)


def run():
    table = long_table(3000, 600)
    yield against_polars(table)
    indexed = table.set_index(["firm", "date"])

    def peer():
        return linearmodels.FamaMacBeth.from_formula(FORMULA, indexed).fit()

    assert_allclose(fama_macbeth(table).bse, peer().std_errors)
    ours, theirs = seconds(lambda: fama_macbeth(table)), seconds(peer, 2, warm=False)
    yield speedup("FamaMacBeth, 1.8 million rows, against linearmodels", ours, theirs, 10)
    yield from growth("FamaMacBeth", fama_macbeth, long_table(300, 600), table)

    # The peer gets its equations ready-made; our time includes the formula and the reshaping.
    table, equations = long_table(50, 240), {}
    for firm, rows in table.set_index("date").groupby("firm"):
        products = rows[list("abc")].mul(rows["mkt"], axis=0)
        equations[str(firm)] = rows["ret"], rows.assign(one=1.0)[["one", "mkt"]].join(products)

    def peer():
        return linearmodels.SUR(equations).fit(method="gls", cov_type="unadjusted")

    assert_allclose(sur(table).bse, peer().std_errors)
    ours, theirs = seconds(lambda: sur(table)), seconds(peer, 3, warm=False)
    yield speedup(
        "SystematicBetaSUR, 50 firms x 240 periods, against linearmodels", ours, theirs, 5
    )
    yield from growth("SystematicBetaSUR", sur, table, long_table(50, 2400))
