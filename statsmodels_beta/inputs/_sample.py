"""One asset's returns and regressors, checked and in date order."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd

from .._util.errors import EstimationError
from .._util.text import listing
from .._util.typing import BoolArray, Data, FloatArray
from .._util.validation import check_choice
from ._calendar import Calendar
from ._convert import Table, check_full_rank
from ._match import by_date
from ._suspect import warn_if_suspect


@lru_cache(maxsize=16, typed=True)
def _index_of(*names: Any) -> pd.Index:
    """A loop over assets has the same regressors each time, and an index is slow to make."""
    return pd.Index(names, dtype=object, tupleize_cols=False)


@dataclass(frozen=True, eq=False)
class Sample:
    """Every row of a model's input, gaps included.

    `constant` is the position of the column of ones, or -1. `labelled` tells whether the user
    passed pandas objects, and so expects them back. `index`, `dates` and `given` are the parts of
    the `calendar`, of which `dates` is None where the index tells them.
    """

    y: FloatArray
    x: FloatArray
    index: pd.Index
    y_name: Any
    x_names: list[Any]
    constant: int
    labelled: bool
    dates: Any = None
    given: BoolArray | None = None
    #: The last dates of the sample that this one extends, if any.
    earlier_dates: Any = None
    #: Its last returns and regressors, side by side, which show how large a return usually is.
    earlier_rows: FloatArray | None = None

    @classmethod
    def from_tables(cls, left: Table, right: Table) -> Self:
        """Copy returns and regressors that share their rows, and insert the absent periods."""
        if len(left.columns) > 1:
            raise ValueError(
                f"endog has {len(left.columns)} columns, but this model is for one asset. Select "
                "one, or use smb.estimate_betas."
            )
        y, x = np.array(left.values[:, 0]), np.array(right.values, order="C")
        maybe = [i for i, first in enumerate(x[0].tolist()) if not abs(first - 1) > 0]
        ones = [i for i in maybe if not (np.abs(x[:, i] - 1) > 0).any()]
        constant, names = ones[0] if ones else -1, list(right.columns)
        if not right.named and constant >= 0:
            names = [*names[:constant], "const", *names[constant:-1]]
        y_name = left.columns[0] if left.has_column_names else "y"
        sample = cls(y, x, left.calendar.labels, y_name, names, constant, left.named or right.named)
        return sample.on(left.calendar).filled()

    @classmethod
    def from_inputs(cls, endog: Data, exog: Data) -> Self:
        """Convert and sort the inputs, without asking whether a model could be fitted to them."""
        if exog is None:
            raise ValueError("exog is missing. Pass the factors' returns, with a constant.")
        return cls.from_tables(*by_date({"endog": endog, "exog": exog}, "yx"))

    @classmethod
    def checked(cls, endog: Data, exog: Data, missing: str) -> Self:
        """As `from_inputs`, but refuse or warn of data from which no beta should be estimated.

        A Sample passes as it is, which lets the package build models on data that it has checked.
        """
        if isinstance(endog, cls):
            return endog
        return cls.from_inputs(endog, exog).check(missing)

    def check(self, missing: str) -> Self:
        """Refuse or warn of data from which no beta should be estimated."""
        # "none" is statsmodels' default, and here means "drop".
        check_choice("missing", missing, ("drop", "none", "raise"))
        if missing == "raise" and (gaps := ~self.complete & self.calendar.is_given).any():
            raise ValueError(
                f"The data have NaN at {listing(self.index[gaps])}. Pass missing='drop' to treat "
                "those rows as gaps."
            )
        self.require_rows(len(self.x_names) + 1)
        check_full_rank(self.used.x, self.x_names, "exog")
        if not self.slopes:
            raise ValueError("exog has only a constant. Add a factor, such as the market's return.")
        self.warn_if_suspect()
        return self

    @cached_property
    def calendar(self) -> Calendar:
        """The rows' labels and dates."""
        if self.dates is None:
            return Calendar.of(self.index)
        return Calendar(self.index, self.dates, self.given)

    def on(self, calendar: Calendar, **changes: Any) -> Self:
        """Return the sample with other labels for its rows, and perhaps other `changes`."""
        parts = {"index": calendar.labels, "dates": calendar.dates, "given": calendar.given}
        sample = replace(self, **parts, **changes)
        sample.__dict__["calendar"] = calendar  # Keep what the calendar has worked out so far.
        return sample

    def filled(self) -> Self:
        """Return the sample with a gap for every absent period."""
        calendar = self.calendar.own.filled()
        if calendar.given is None:
            return self
        own = self.take(self.calendar.is_given)
        return self.on(calendar, y=calendar.spread(own.y), x=calendar.spread(own.x))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "calendar"}

    def warn_if_suspect(self) -> None:
        """Warn once if the data are very likely wrong."""
        y, x, dates = self.y[:, None], self.x[:, self.slopes], self.index if self.labelled else None
        warn_if_suspect(y, x, [self.y_name], self.slope_names, dates)

    @cached_property
    def complete(self) -> BoolArray:
        """Which rows are not gaps."""
        return ~np.isnan(sum(self.x.T, self.y))

    @property
    def used(self) -> Self:
        """The sample without its gaps."""
        return self if self.nobs == len(self.y) else self.take(self.complete)

    @property
    def nobs(self) -> int:
        """The number of complete rows."""
        return int(np.count_nonzero(self.complete))

    @property
    def slopes(self) -> list[int]:
        """The positions of the regressors other than the constant."""
        return [i for i in range(len(self.x_names)) if i != self.constant]

    @property
    def slope_names(self) -> list[Any]:
        """The names of the regressors other than the constant."""
        return [self.x_names[i] for i in self.slopes]

    @cached_property
    def ols_params(self) -> FloatArray:
        """OLS on all complete rows, or NaN if they do not determine it."""
        used = self.used
        params, _, rank, _ = np.linalg.lstsq(used.x, used.y, rcond=None)
        return params if rank == len(params) else params * np.nan

    def require_rows(self, fewest: int, advice: str = "Pass a longer sample.") -> None:
        """Refuse a sample with fewer complete rows than `fewest`."""
        if self.nobs < fewest:
            columns = [self.y_name, *self.x_names]
            blank = np.isnan(np.column_stack([self.y, self.x])).all(axis=0)
            cause = f" Column {columns[blank.argmax()]!r} is all NaN." if blank.any() else ""
            raise EstimationError(
                f"Too few rows: {self.nobs} of {len(self.y)} are complete, and at least {fewest} "
                f"are needed.{cause} {advice}",
                "too few rows",
            )

    def require_noise(self) -> None:
        """Refuse a perfect fit, for models that estimate how the error's variance behaves."""
        used = self.used
        resid = used.y - used.x @ self.ols_params
        if resid @ resid <= 1e-20 * (used.y @ used.y):
            raise EstimationError(
                f"The regressors give a perfect fit to {self.y_name!r}, so there is no error "
                "variance to model. Check that the asset is not one of the factors, or use sm.OLS.",
                "a perfect fit",
            )

    def take(self, rows: Any) -> Self:
        """Return the sample on some of its rows."""
        return self.on(self.calendar[rows], y=self.y[rows], x=self.x[rows])

    def with_earlier_rows(self) -> FloatArray:
        """Return the returns beside the regressors, NaN where incomplete, after `earlier_rows`."""
        rows = np.column_stack([np.where(self.complete, self.y, np.nan), self.x])
        return rows if self.earlier_rows is None else np.vstack([self.earlier_rows, rows])

    def followed_by(self, later: "Sample") -> Self:
        """Return the sample with more rows at its end."""
        y, x = np.r_[self.y, later.y], np.r_[self.x, later.x]
        return self.on(self.calendar.followed_by(later.calendar), y=y, x=x)

    def as_inputs(self) -> tuple[Data, Data]:
        """Return endog and exog of the kind that the user passed."""
        x = np.asfortranarray(self.x)  # statsmodels works column by column.
        if not self.labelled:
            return self.y, x
        columns = _index_of(*self.x_names).copy(deep=True)
        return (
            pd.Series(self.y, self.index, name=self.y_name, copy=False),
            pd.DataFrame(x, self.index, columns, copy=False),
        )
