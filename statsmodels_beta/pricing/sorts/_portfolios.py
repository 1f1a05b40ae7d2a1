"""Portfolios of firms ranked on a signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._util.text import listing
from ..._util.typing import BoolArray, Data, FloatArray, IntArray
from ..._util.validation import check_choice, check_int
from ...inputs._convert import aligned_frames
from ...inputs._long import is_array
from ...inputs._suspect import warn_if_suspect


@dataclass(frozen=True, eq=False, repr=False)
class SortedPortfolios:
    """The outcome of `sort_portfolios`. Portfolio 1 holds the lowest signals.

    Attributes
    ----------
    returns, betas : DataFrame
        Dates x portfolios: the members' mean return and mean beta, with the same weights. NaN
        where a portfolio is empty.
    counts : DataFrame
        Dates x portfolios: how many firms those means cover.
    members : DataFrame
        Dates x firms: the portfolio that a firm was held in, or 0 for none.
    dropped : DataFrame
        One row per firm that the outlier rule dropped, with the ``date`` and value of its first
        ``signal`` out of bounds.
    """

    returns: pd.DataFrame
    betas: pd.DataFrame
    counts: pd.DataFrame
    members: pd.DataFrame
    dropped: pd.DataFrame

    def to_long(self) -> pd.DataFrame:
        """Return one row per date and filled portfolio, ready for `FamaMacBeth.from_formula`.

        The columns are ``date``, ``portfolio``, ``ret``, ``beta`` and ``count``.
        """
        counts = self.counts.to_numpy()
        cells = rows, columns = np.nonzero(counts)
        return pd.DataFrame(
            {
                "date": self.counts.index[rows],
                "portfolio": self.counts.columns[columns],
                "ret": self.returns.to_numpy()[cells],
                "beta": self.betas.to_numpy()[cells],
                "count": counts[cells],
            }
        )

    def __repr__(self) -> str:
        filled = self.counts.any(axis=1)
        text = (
            f"{self.counts.shape[1]} portfolios of {self.members.any().sum()} firms, in "
            f"{filled.sum()} of {len(filled)} periods"
        )
        if len(self.dropped):
            text += f"\nDropped as outliers: {listing(self.dropped.index)}"
        return text


def _same_firms(inputs: dict[str, Data]) -> dict[str, pd.DataFrame]:
    """Check the inputs, and give them the columns of the first one that has labels."""
    frames = dict(zip(inputs, aligned_frames(inputs, ["x"] * len(inputs)), strict=True))
    named = [name for name, data in inputs.items() if not is_array(data)]
    lead = named[0] if named else "returns"
    firms = frames[lead].columns
    for name, frame in frames.items():
        if name not in named:
            if frame.shape[1] != len(firms):
                raise ValueError(f"{lead} has {len(firms)} columns and {name} {frame.shape[1]}.")
            frames[name] = frame.set_axis(firms, axis=1)
        elif len(odd := firms.symmetric_difference(frame.columns, sort=False)):
            raise ValueError(
                f"{lead} and {name} need one column for each firm, but only one of them has "
                f"{listing(odd)}. Select the same columns in both."
            )
        else:
            frames[name] = frame.reindex(columns=firms)
    return frames


def _breaches(signal: FloatArray, outliers: Any) -> BoolArray:
    if outliers is None:
        return np.zeros(signal.shape, dtype=bool)
    bounds = np.asarray(outliers)
    if bounds.shape != (2,) or bounds.dtype.kind not in "fiu" or not bounds[0] < bounds[1]:
        raise ValueError(f"outliers must be a pair (low, high), as in (-2, 4), not {outliers!r}.")
    return (signal < bounds[0]) | (signal > bounds[1])


def _assign(signal: FloatArray, n: int) -> IntArray:
    """Split each row's firms by rank into n groups whose sizes differ by one at most."""
    count = np.count_nonzero(~np.isnan(signal), axis=1, keepdims=True)
    rank = np.arange(signal.shape[1])
    groups = np.where((rank < count) & (count >= n), rank * n // np.maximum(count, 1) + 1, 0)
    members = np.empty_like(groups)
    np.put_along_axis(members, np.argsort(signal, axis=1, kind="stable"), groups, axis=1)
    return members


def _totals(members: IntArray, n: int, values: FloatArray) -> FloatArray:
    """Sum dates x firms into dates x portfolios."""
    cells = members + (n + 1) * np.arange(len(members))[:, None]
    totals = np.bincount(cells.ravel(), values.ravel(), len(members) * (n + 1))
    return totals.reshape(-1, n + 1)[:, 1:].astype(float)


def sort_portfolios(
    returns: Data,
    signal: Data,
    n: int,
    *,
    weights: Data = None,
    betas: Data = None,
    lag: int = 1,
    rebalance: int = 1,
    outliers: tuple[float, float] | None = None,
    drop: str = "onward",
) -> SortedPortfolios:
    """Rank firms on a signal, and average their returns and betas in `n` portfolios.

    Every input is dates x firms, and its row t holds what is known at the end of period t. Do not
    lag the inputs yourself. ``table.pivot(index="date", columns="firm", values="ret")`` turns a
    long table into this shape.

    Parameters
    ----------
    returns, signal : DataFrame or array_like
        The firms' returns, and what to rank them on, such as a beta. NaN is missing.
    n : int
        The number of portfolios.
    weights : DataFrame or array_like, optional
        Market values. The return of period t is weighted by row t - 1, whatever `lag` is,
        because row t has that return in it. By default, weights are equal in every period.
    betas : DataFrame or array_like, optional
        What to average into the portfolios' betas, if not the signal. Period t takes each firm's
        latest value as of t - `lag`, between rebalancings too.
    lag : int, default 1
        Portfolios held in period t are ranked on the signal of t - `lag`. Jahankhani and Bey's
        same-period ranking is 0, which an investor could not have followed.
    rebalance : int, default 1
        Rank again every so many periods, counting from the first period with `n` firms to rank.
    outliers : (float, float), optional
        Drop a firm whose signal falls outside these bounds. The paper's are ``(-2, 4)``.
    drop : {"onward", "throughout"}
        Drop such a firm from every ranking that could know of it, or, as the paper does, from
        earlier rankings too, which uses later data.

    Returns
    -------
    SortedPortfolios

    Notes
    -----
    A ranking covers the firms that have a signal and a beta, and have not stopped trading: a firm
    with earlier returns but none at t - `lag` is out. It never looks at whether a firm survives
    period t. A member without a return or a positive weight is left out of that period's means
    and counts, so put delisting returns into `returns`. A ranking of fewer than `n` firms leaves
    all portfolios empty. Ties go by the column order of `returns`.

    References
    ----------
    Jahankhani, A. and Bey, R. P. (1978). Capital asset pricing model: some econometric tests.
    Faculty Working Paper 498, University of Illinois. Section III C and note 2.
    """
    n, lag = check_int("n", n, 1), check_int("lag", lag)
    rebalance = check_int("rebalance", rebalance, 1)
    check_choice("drop", drop, ["onward", "throughout"])
    optional = {"weights": weights, "betas": betas}
    frames = _same_firms(
        {"returns": returns, "signal": signal}
        | {name: data for name, data in optional.items() if data is not None}
    )
    dates, firms = frames["returns"].index, frames["returns"].columns
    ret, score = frames["returns"].to_numpy(), frames["signal"].to_numpy()
    warn_if_suspect(ret, ret[:, :0], list(firms), [])
    beta = frames.get("betas", frames["signal"]).ffill()
    weight = np.ones(ret.shape)
    if weights is not None:
        if (negative := frames["weights"].to_numpy() < 0).any():
            raise ValueError(
                f"weights is negative for {listing(firms[negative.any(axis=0)])}. Pass market "
                "values; CRSP marks a quoted price with a minus sign, which abs() removes."
            )
        weight = frames["weights"].shift(1).to_numpy()

    breaches = _breaches(score, outliers)
    banned = np.logical_or.accumulate(breaches) if drop == "onward" else breaches.any(axis=0)
    traded = ~np.isnan(ret)
    stopped = ~traded & (np.logical_or.accumulate(traded) | (lag == 0))
    known = frames["signal"].mask(banned | stopped | beta.isna().to_numpy()).shift(lag)
    enough = known.count(axis=1).to_numpy() >= n
    if not enough.any():
        raise ValueError(
            f"No period has n={n} firms to rank: the most is {known.count(axis=1).max()}. Lower n, "
            "or check signal, lag and outliers."
        )
    start = enough.argmax()
    members = np.zeros(ret.shape, dtype=np.int64)
    rankings = _assign(known.to_numpy()[start::rebalance], n)
    members[start:] = rankings[np.arange(len(dates) - start) // rebalance]

    counted = np.where(traded & (weight > 0), members, 0)
    counts = _totals(counted, n, np.ones(ret.shape))
    total = np.where(counts > 0, _totals(counted, n, weight), np.nan)
    labels = dates, pd.RangeIndex(1, n + 1, name="portfolio")
    culprits = np.flatnonzero(breaches.any(axis=0))
    first = breaches.argmax(axis=0)[culprits]
    return SortedPortfolios(
        returns=pd.DataFrame(_totals(counted, n, weight * ret) / total, *labels),
        betas=pd.DataFrame(
            _totals(counted, n, weight * beta.shift(lag).to_numpy()) / total, *labels
        ),
        counts=pd.DataFrame(counts.astype(np.int64), *labels),
        members=pd.DataFrame(members, dates, firms),
        dropped=pd.DataFrame(
            {"date": dates[first], "signal": score[first, culprits]}, firms[culprits]
        ),
    )
