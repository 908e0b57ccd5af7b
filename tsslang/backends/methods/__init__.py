"""The algorithms: the extensive form, Benders decomposition and dual decomposition."""
