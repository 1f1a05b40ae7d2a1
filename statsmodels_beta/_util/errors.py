"""The error for data that a model cannot be fitted to."""


class EstimationError(ValueError):
    """The options are valid, but this asset's data do not give an estimate.

    A run over many assets reports it as the asset's ``status`` and goes on. Any other exception
    ends the run.

    Parameters
    ----------
    message : str
        What is wrong and what to do about it.
    reason : str, optional
        A few words for ``status``, such as ``"a perfect fit"``. By default the message.
    """

    def __init__(self, message: str, reason: str | None = None) -> None:
        super().__init__(message)
        self.reason = message if reason is None else reason
