"""A `param`, `random` or `let` that reads its own earlier keys."""
