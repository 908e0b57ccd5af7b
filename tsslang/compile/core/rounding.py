"""Numbers that cancel but for rounding, as in `1 - 0.9 - 0.1`, are 0: their sign would be an accident."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ir.arrays import Floats
from ...ir.linear import Linear
from .keys import Groups

_NOISE = 1e-15


def cancelled(total: Floats, size: Floats) -> Floats:
    """`size` is the sum of the absolute values behind each total. Whole numbers add up exactly."""
    noise = np.abs(total) <= _NOISE * size
    return np.where(noise & (total != np.floor(total)), 0.0, total) if noise.any() else total


def tidy(body: Linear) -> Linear:
    """The merged expressions, without the entries that cancel."""
    if _is_tidy(body):
        return body
    merged = body.merged()
    if len(merged.row) == len(body.row) or not len(merged.row):
        return merged
    sizes = np.abs(body.value)
    if np.abs(merged.value).min() > _NOISE * sizes.sum():
        return merged
    gross = replace(body, value=sizes).merged()
    keys = [np.column_stack([part.row, part.column, part.draw]) for part in (gross, merged)]
    return merged.where(cancelled(merged.value, gross.value[Groups(keys[0]).find(keys[1])]) != 0)


def _is_tidy(body: Linear) -> bool:
    row, column = body.row, body.column
    rising = (row[1:] > row[:-1]) | ((row[1:] == row[:-1]) & (column[1:] > column[:-1]))
    return bool(rising.all() and body.value.all())
