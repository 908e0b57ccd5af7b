"""What the editor says about the language's own functions and keywords."""

from __future__ import annotations

from typing import NamedTuple


class Function(NamedTuple):
    parameters: tuple[str, ...]
    """A last parameter that ends in `...` may be repeated."""
    summary: str


def _function(parameters: str, summary: str) -> Function:
    return Function(tuple(parameters.split(", ")), summary)


OPERATIONS = {
    "sum": _function("terms", "The sum of a list, or of `term for i in I if condition`. An empty sum is 0."),
    "max": _function("values...", "The largest of several values, a list or a comprehension. Convex."),
    "min": _function("values...", "The smallest of several values, a list or a comprehension. Concave."),
    "abs": _function("value", "The absolute value. Convex."),
    "norm": _function(
        "entries, p", "The p-norm of a list of affine entries: p ≥ 1 or `inf`, else 2. Convex."
    ),
    "piecewise": _function(
        "x, breakpoints, values",
        "The broken line through these points, of any shape. It holds x between its ends.",
    ),
    "all": _function("conditions...", "Whether every condition holds: `all(x[i] >= d[i] for i in I)`."),
    "any": _function("conditions...", "Whether some condition holds: `any(x[i] >= d[i] for i in I)`."),
    "sqrt": _function("value", "The square root. Data only."),
    "exp": _function("value", "The exponential. Data only."),
    "log": _function("value", "The natural logarithm. Data only."),
    "floor": _function("value", "The nearest integer at or below. Data only."),
    "ceil": _function("value", "The nearest integer at or above. Data only."),
    "round": _function("value", "The nearest integer, with halves taken upward. Data only."),
    "len": _function("set", "The number of members."),
    "normal_quantile": _function("p", "The value that a standard normal draw stays below with chance p."),
    "first": _function("set", "The first member."),
    "last": _function("set", "The last member."),
    "position": _function("member, set", "The place of a member, counted from 1."),
    "member": _function("k, set", "The member at place k, counted from 1."),
    "prev": _function("member, set", "The member before this one. The first has none."),
    "next": _function("member, set", "The member after this one. The last has none."),
    "prev_cyclic": _function("member, set", "The member before this one, or for the first, the last."),
    "next_cyclic": _function("member, set", "The member after this one, or for the last, the first."),
    "year": _function("date", "The calendar year of a label that spells a date."),
    "month": _function("date", "The month, from 1 to 12."),
    "week": _function("date", "The ISO week, from 1 to 53. Days around New Year may be in the other year's."),
    "day": _function("date", "The day of the month."),
    "weekday": _function("date", "From 1 for Monday to 7 for Sunday."),
    "hour": _function("time", "The hour, from 0 to 23."),
}

MEASURES = {
    "expect": _function("outcome", "The mean over the scenarios."),
    "cvar": _function("loss, level", "The mean of the largest `1 - level` of a loss, for 0 ≤ level < 1."),
    "prob": _function("condition", "The probability of a condition: `prob(stock >= demand) >= 0.95`."),
    "quantile": _function(
        "loss, level", "The value at risk: what a loss stays within, with probability `level`."
    ),
    "variance": _function("outcome", "The variance of an affine outcome over the scenarios. Convex."),
    "stdev": _function("outcome", "The standard deviation of an affine outcome over the scenarios. Convex."),
    "nested_cvar": _function(
        "loss, level, weight", "At each stage, `1 - weight` times the mean plus `weight` times the CVaR."
    ),
    "worst": _function(
        "loss, ambiguity", "The largest loss in any scenario or, given an ambiguity set, its largest mean."
    ),
}

DISTRIBUTIONS = {
    "normal": _function("mean, sd", "Normal draws with this mean and standard deviation."),
    "uniform": _function("low, high", "Draws spread evenly between two numbers."),
    "lognormal": _function("mu, sigma", "Draws whose logarithm is `normal(mu, sigma)`."),
    "exponential": _function("mean", "Exponential draws with this mean, not this rate."),
    "poisson": _function("mean", "Poisson counts."),
    "bernoulli": _function("p", "1 with probability p, else 0."),
    "triangular": _function("low, mode, high", "Draws between two numbers, most likely near the mode."),
    "gamma": _function("shape, scale", "Gamma draws, with mean `shape * scale`."),
    "beta": _function("a, b", "Draws between 0 and 1, with mean `a / (a + b)`."),
    "weibull": _function("shape, scale", "Weibull draws."),
    "pareto": _function("shape, scale", "Draws of at least `scale`, with a heavy tail."),
    "student": _function("df", "Student's t with so many degrees of freedom."),
    "binomial": _function("n, p", "The successes in n trials."),
    "multinormal": _function("mean, covariance", "Draws that are jointly normal along the last index."),
    "discrete": _function("values, probabilities", "One of a list of values, each with its probability."),
    "choice": _function("set", "A member of the set, each equally likely."),
    "markov": _function("move, start", "A chain along the index, with the probabilities `move[from, to]`."),
}

AMBIGUITY_SETS = {
    "distributions": _function("weights", "The distributions that a random parameter with one index lists."),
    "total_variation": _function("radius", "Distributions q with half the sum of `|q - p|` at most radius."),
    "wasserstein": _function(
        "radius, data...", "Distributions that p moves to for at most radius, in the 1-norm of the data."
    ),
}

FUNCTIONS = OPERATIONS | MEASURES | DISTRIBUTIONS | AMBIGUITY_SETS

KEYWORDS = {
    "set": 'An ordered set of labels or tuples: `set S = {"a", "b"}`, `= 1..n` or `from "f.csv"`.',
    "param": 'A number or a table: `param p[I] = [1, 2]` or `from "f.csv"`.',
    "random": 'Data that varies by scenario: `random d[J] ~ normal(100, 20)`, `= ...` or `from "f.csv"`.',
    "scenarios": 'The outcomes: `scenarios {"low": 0.3, "high": 0.7}`, `from "f.csv"`, `sample N` or `all`.',
    "ambiguity": "A set of distributions, for `worst(X, A)`: `ambiguity A = total_variation(0.1)`.",
    "stage": "`stage 1 { ... }` is decided now, `stage 2 { ... }` next; also `stage t in 1..T { ... }`.",
    "at": "The stage at which random data becomes known: `random d[t in 2..T] at t ~ ...`.",
    "var": "A decision, free and continuous unless said: `var x[I] integer >= 0, <= 10`.",
    "let": "A named expression, reported with the solution: `let cost[i in I] = ...`.",
    "constraint": "`constraint name[i in I]: a <= b`; also `>=`, `==`, `a <= b <= c`, `or` and `implies`.",
    "implies": "`A implies B`: B must hold wherever A does. A is strict, or compares integers.",
    "minimize": "The objective. Whatever depends on the scenario stands inside a measure, such as `expect`.",
    "maximize": "The objective. Whatever depends on the scenario stands inside a measure, such as `expect`.",
    "from": "Read a table. The path is relative to the model.",
    "within": "The sets that the parts of each tuple belong to: `set Arcs within (N, N)`.",
    "column": "The table's column to read.",
    "sheet": "The workbook's sheet to read.",
    "by": 'The key columns, in the order of the index: `by ("Order Date", "SKU")`.',
    "combine": "Joins the values of a repeated key: `combine sum`, `mean`, `max` or `min`.",
    "skip": "`skip others` passes over the rows and columns whose keys are outside the index.",
    "default": "The value of the entries that are not given.",
    "sample": "`scenarios sample N` draws N equally likely scenarios.",
    "seed": "Picks the sample; 0 unless given.",
    "all": "Every combination of the `discrete` draws.",
    "integer": "The variable takes whole numbers.",
    "binary": "The variable is 0 or 1.",
    "inf": "Infinity.",
}
