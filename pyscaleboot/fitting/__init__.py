"""From counts to p-values: likelihood, optimiser, fits, summaries and limits."""
