"""Private: what ties the models, their results and their summaries to statsmodels."""
