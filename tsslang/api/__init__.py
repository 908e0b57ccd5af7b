"""The Python functions, and where they and the command write an answer."""
