"""Random models, an oracle that shares no code with tsslang, and the comparison of the two."""
