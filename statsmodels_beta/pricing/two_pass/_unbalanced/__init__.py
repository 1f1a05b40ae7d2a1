"""Two-pass estimators for many stocks, each with a life of its own."""
