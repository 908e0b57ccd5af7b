"""Whether to trust a plan: its score, the value of modelling uncertainty, sampling error, and the report."""
