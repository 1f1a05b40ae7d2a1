"""Saving and loading for results that have no statsmodels base class."""

from pathlib import Path
from typing import IO, Self

from statsmodels.iolib.smpickle import load_pickle, save_pickle


class Saved:
    """Pickles, as statsmodels' results have them."""

    def save(self, fname: str | Path | IO[bytes]) -> None:
        """Save the results as a pickle.

        Parameters
        ----------
        fname : str, Path or binary file
            Where to write.
        """
        save_pickle(self, fname)

    @classmethod
    def load(cls, fname: str | Path | IO[bytes]) -> Self:
        """Load saved results. A pickle can run code, so load only files that you trust.

        Parameters
        ----------
        fname : str, Path or binary file
            What `save` wrote.

        Returns
        -------
        results
            The results as they were saved.
        """
        return load_pickle(fname)
