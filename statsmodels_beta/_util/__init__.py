"""Private: checks of options, wording, types, and what differs between statsmodels' versions."""
