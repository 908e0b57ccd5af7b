"""A modelling language and solver for two-stage decisions under uncertainty."""
