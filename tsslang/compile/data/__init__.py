"""Fill a parameter from lists, tables and Python objects."""
