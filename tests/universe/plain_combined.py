"""The combined forecast at the last date, step by step as in the manual, with no recursion."""

import numpy as np

from statsmodels_beta.universe._methods.combined import Constants


def fading(rows, halflife):
    return 0.5 ** (np.arange(rows)[::-1] / halflife)


def mean(values, halflife):
    seen = ~np.isnan(values)
    return np.average(values[seen], weights=fading(len(values), halflife)[seen])


def clip(y, x, squares, long_run, half):
    """Step 1: return the predictions, and the residuals clipped at 2 and at 4 deviations."""
    fitted, tight, loose, sizes = np.full((4, len(y)), np.nan)
    volatility = np.sqrt(squares.sum(axis=1))
    for t in np.flatnonzero(~np.isnan(y + x.sum(axis=1))):
        past = np.flatnonzero(~np.isnan(tight[:t]))
        weighted = x[past].T * (fading(t, half[252]) / volatility[:t])[past]
        moments = weighted @ x[past] + np.diag(squares[t]) / volatility[t]
        fitted[t] = x[t] @ np.linalg.solve(moments, weighted @ (fitted + tight)[past])
        usual = np.sqrt(np.pi / 2) * mean(sizes[:t], half[252]) if len(past) else 0
        sizes[t] = min(abs(y[t] - fitted[t]), max(10 * long_run[t], 5 * usual))
        std = np.sqrt(np.pi / 2) * mean(sizes[: t + 1], half[63])
        tight[t], loose[t] = (np.clip(y[t] - fitted[t], -c * std, c * std) for c in (2, 4))
    return fitted, tight, loose


def regress(y, x, weights, halflife, prior=0, pull=0):
    """Return the slopes, their standard errors and the error variance at a weight of one."""
    seen = ~np.isnan(y + x.sum(axis=1))
    discounts, design = fading(len(y), halflife)[seen], np.c_[np.ones(len(y)), x][seen]
    weighted, ones = design.T * discounts * weights[seen], np.ones(x.shape[1])
    inverse = np.linalg.inv(weighted @ design + np.diag([0, *(pull * ones)]))
    params = inverse @ (weighted @ y[seen] + [0, *(pull * prior * ones)])
    share = np.sum(discounts**2) / discounts.sum()
    squares = np.sum(discounts * weights[seen] * (y[seen] - design @ params) ** 2)
    scale = squares / (discounts.sum() - len(params) * share)
    return params[1:], np.sqrt(scale * share * np.diag(inverse)[1:]), scale


def signals(y, x, squares, long_run, half):
    """Step 2, for monthly data."""
    fitted, tight, loose = clip(y, x, squares, long_run, half)
    weights = 1 / np.sqrt(squares.sum(axis=1))
    beta, se, scale = regress(fitted + tight, x, weights, half[252])
    pull, returns = squares[-1] * weights[-1], fitted + loose
    y_sums, x_sums = (v[2:] + v[1:-1] + v[:-2] for v in (returns, x))
    others = [regress(y_sums, x_sums, weights[2:] / 3, half[504], beta, 3 * pull)[0]]
    others += [regress(fitted + tight, x, weights, half[h], beta, pull)[0] for h in (63, 21)]
    usual, rows = mean(tight**2, half[252]), fading(len(y), half[21])[~np.isnan(tight)].sum()
    recent = (rows * mean(tight**2, half[21]) + usual) / (rows + 1)
    zeros = mean(np.where(np.isnan(tight), np.nan, y == 0), half[252])
    shared = np.log(scale * weights[-1]) / 2, np.log(recent / usual) / 2, zeros
    return [beta, se, *np.clip(others - beta, -1, 1), *np.outer(shared, np.ones(len(beta)))]


def plain_forecast(y, x, year, horizon):
    """Return assets by factors. Every asset must be listed, with betas of the usual size."""
    c, count = Constants(), y.shape[1]
    half = {days: days * np.sqrt(year / 252) for days in (1008, 504, 252, 63, 21)}
    x = np.where(np.isnan(x).any(axis=1, keepdims=True), np.nan, x)
    squares, long_squares = (
        np.array([[mean(f[: t + 1] ** 2, half[days]) for f in x.T] for t in range(len(x))])
        for days in (63, 1008)
    )
    long_run = np.sqrt(long_squares.sum(axis=1))
    each = np.array([signals(column, x, squares, long_run, half) for column in y.T])
    beta, se, slowest, fast, fastest, volatility, change, zeros = each.transpose(1, 0, 2)

    average = beta.mean(axis=0)
    usual = (average == average.max()).astype(float)
    credence = np.exp(-((usual - average) ** 2) / (0.25 + 2 * (se**2).mean(axis=0) / count))
    center = (count * average + 2 * credence * usual) / (count + 2 * credence)
    spread = np.minimum(np.sqrt((count * beta.var(axis=0) + 2 * 0.4**2) / (count + 2)), 0.6)

    noise, free = se**2 / (se**2 + 0.2**2), se**2 / (se**2 + (0.08 * spread) ** 2)
    own = beta + (1 - noise) * (c.slowest * slowest + c.fast * (fast + fastest / 3))
    turmoil = np.log(np.sqrt(squares[-1].sum()) / long_run[-1])
    shrinkage = c.shrinkage + c.shrinkage_by_noise * noise + c.shrinkage_by_turmoil * turmoil
    shrinkage = np.clip(shrinkage + c.shrinkage_by_horizon * np.log(horizon / year), 0, 1)
    on_mean = free * (1 - (1 - shrinkage) / (1 + se**2))
    own *= 1 - on_mean
    common = c.common * (slowest + fastest).mean(axis=0)
    adjustment = (
        common * (count - 1) / (count + 2)
        + c.to_one * usual * credence * (1 - center)
        + c.volatility * center * np.clip(volatility - volatility.mean(axis=0), -1.5, 1.5)
        + c.volatility_change * spread * own * np.clip(change - change.mean(axis=0), -1, 1)
        + c.zero_share * own * (zeros - zeros.mean(axis=0))
    )
    return own + on_mean * center + free * adjustment
