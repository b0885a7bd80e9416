"""Users' tables, site log-likelihoods, CONSEL files and saved results."""
