"""A solution in the model's own names: in Python, as files, and as tables to show."""
