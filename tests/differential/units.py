"""The same model in other units: each continuous variable and each row gets a factor of its own."""

import random
from dataclasses import replace

from .model import Term, Variable, times


def rescaled(model, seed, digits):
    """Factors lie within so many powers of ten of 1. The optimum stays as it is."""
    rng, twins = random.Random(f"units {seed}"), {}
    common = 10 ** rng.uniform(-digits, digits)

    def factor():
        return rng.choice(
            [1.0, common, 10 ** rng.uniform(-digits, digits), 10.0 ** rng.choice([-digits, digits])]
        )

    for old in model.variables:
        unit = 1.0 if old.integer else factor()
        twins[old] = (
            unit,
            Variable(old.stage, old.integer, times(old.lower, 1 / unit), times(old.upper, 1 / unit)),
        )

    def expression(pairs, scale=1.0):
        if scale == 1 and id(pairs) in twins:  # measures of one outcome must go on sharing it
            return twins[id(pairs)]
        new = [(times(number, scale * twin(atom)[0]), twin(atom)[1]) for number, atom in pairs]
        return new if scale != 1 else twins.setdefault(id(pairs), new)

    def twin(atom):
        if atom is not None and atom not in twins:
            if isinstance(atom, Term):
                twins[atom] = 1.0, replace(atom, arguments=list(map(expression, atom.arguments)))
            else:
                twins[atom] = 1.0, replace(atom, outcome=expression(atom.outcome))
        return twins.get(atom, (1.0, None))

    def row(old):
        scale = 1.0 if old.big else factor()
        return replace(
            old,
            body=expression(old.body, scale),
            lower=times(old.lower, scale),
            upper=times(old.upper, scale),
        )

    variables = [twins[variable][1] for variable in model.variables]
    return replace(
        model, variables=variables, rows=list(map(row, model.rows)), objective=expression(model.objective)
    )
