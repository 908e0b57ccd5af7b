"""Badly scaled models whose optima are known from arithmetic or enumeration."""

from itertools import product

SITES, DEMANDS, CHANCES = [(30, 4.0), (55, 2.5), (90, 1.0)], [8, 20, 45], [0.5, 0.3, 0.2]


def facility(big, penalty=20.0, amount=1.0, money=1.0):
    """Sites with a fixed and a unit cost, switched on by a big-M."""
    text = f"""
        scenarios {dict(enumerate(CHANCES))}
        random demand = {[demand * amount for demand in DEMANDS]}
        param fixed[1..3] = {[fixed * money for fixed, _ in SITES]}
        param rate[1..3] = {[rate * money / amount for _, rate in SITES]}
        stage 1 {{ var open[1..3] binary }}
        stage 2 {{
          var ship[1..3] >= 0
          var short >= 0
          constraint switch[i in 1..3]: ship[i] <= {big * amount} * open[i]
          constraint served: sum(ship[i] for i in 1..3) + short >= demand
        }}
        minimize sum(fixed[i] * open[i] for i in 1..3)
          + expect(sum(rate[i] * ship[i] for i in 1..3) + {penalty * money / amount} * short)
    """
    mean = sum(chance * demand for chance, demand in zip(CHANCES, DEMANDS, strict=True))
    plans = [[site for site, on in zip(SITES, plan, strict=True) if on] for plan in product([0, 1], repeat=3)]
    costs = [sum(f for f, _ in plan) + mean * min([penalty, *(r for _, r in plan)]) for plan in plans]
    return text, money * min(costs)


def lots(big):
    """Lot sizing with a set-up in each scenario. Only the cost keeps production far below the big-M."""
    demands, setup = [[3, 9, 4, 7], [8, 2, 6, 1], [5, 5, 9, 2]], 11
    text = f"""
        scenarios {{1, 2, 3}}
        random demand[1..4] = {demands}
        stage 1 {{ var ready binary  var early >= 0  constraint first: early <= {big} * ready }}
        stage 2 {{
          var on[1..4] binary  var make[1..4] >= 0  var held[1..4] >= 0
          constraint switch[t in 1..4]: make[t] <= {big} * on[t]
          constraint flow[t in 1..4]: (early if t == 1 else held[t - 1]) + make[t] == demand[t] + held[t]
        }}
        minimize 4 * ready + expect(sum({setup} * on[t] + held[t] for t in 1..4))
    """

    def cost(demand, held, on):
        total = setup * sum(on)
        for t in range(4):
            until = next((u for u in range(t + 1, 4) if on[u]), 4)
            held = (max(held, sum(demand[t:until])) if on[t] else held) - demand[t]
            total += held if held >= 0 else 1e9
        return total

    def value(early):
        best = [min(cost(demand, early, on) for on in product([0, 1], repeat=4)) for demand in demands]
        return 4 * (early > 0) + sum(best) / 3

    return text, min(map(value, range(24)))


def stock(cost, penalty, demands=DEMANDS, chances=CHANCES, level=None, kind="", cap="inf", row=1.0):
    """A newsvendor, whose best order is 0 or one of the demands."""
    measure = "expect({})" if level is None else f"cvar({{}}, {level})"
    text = f"""
        scenarios {dict(enumerate(chances))}
        random demand = {demands}
        stage 1 {{ var order {kind} >= 0, <= {cap} }}
        stage 2 {{
          var short >= 0
          constraint served: {row} * order + {row} * short >= {row} * demand
        }}
        minimize {cost} * order + {measure.format(f"{penalty} * short")}
    """

    def value(order):
        losses = [penalty * max(0, demand - order) for demand in demands]
        tails = [sum(p * max(0, loss - t) for p, loss in zip(chances, losses, strict=True)) for t in losses]
        if level is None:
            return cost * order + sum(p * loss for p, loss in zip(chances, losses, strict=True))
        return cost * order + min(t + tail / (1 - level) for t, tail in zip(losses, tails, strict=True))

    return text, min(map(value, [0, *demands]))


def two_goods(small, large, amount):
    """A cheap good in bulk, best ordered at the middle demand, beside a fine that is never paid."""
    text = f"""
        scenarios {dict(enumerate(CHANCES))}
        random demand = {[demand * amount for demand in DEMANDS]}
        stage 1 {{ var order >= 0  var staff >= 0, <= 10 }}
        stage 2 {{
          var short >= 0  var fine >= 0
          constraint served: order + short >= demand
          constraint manned: staff + fine >= 3
        }}
        minimize {small} * order + staff + expect({3 * small} * short + {large} * fine)
    """
    return text, 3 + small * amount * (20 + 3 * 0.2 * 25)


def faint(coefficient, cap="inf"):
    """Only a coefficient under the solvers' zero tolerance makes it feasible."""
    text = f"""
        scenarios {{1, 2, 3}}
        random need = [2, 3, 5]
        stage 1 {{ var ore >= 0, <= {cap} }}
        stage 2 {{ var bought >= 0, <= 1  constraint metal: {coefficient} * ore + bought >= need }}
        minimize {coefficient} * ore + expect(6 * bought)
    """
    return text, 5.0


def faint_in_one_scenario(coefficient):
    text = f"""
        scenarios {{1, 2, 3}}
        random grade = [1, 2, {coefficient}]
        stage 1 {{ var ore >= 0 }}
        stage 2 {{ var bought >= 0, <= 1  constraint metal: grade * ore + bought >= 3 }}
        minimize ore + expect(bought)
    """
    return text, 2 / coefficient + 1 / 3


def far_bound(bound):
    """Only a bound that solvers take for infinite keeps it bounded."""
    text = f"""
        scenarios {{1, 2, 3}}
        random rate = [1, 2, 3]
        stage 1 {{ var x >= 0, <= {bound} }}
        stage 2 {{ var y >= 0  constraint made: y <= rate * x }}
        maximize expect(y) - x
    """
    return text, bound


def far_floor(bound):
    text = f"""
        scenarios {{1, 2, 3}}
        random rate = [1, 2, 3]
        stage 1 {{ var x >= {bound} }}
        stage 2 {{ var y  constraint made: y >= rate * x }}
        minimize expect(y) + x
    """
    return text, 3 * bound


def rare_limit(chance, loss):
    """A limit on a mean, most of which comes from a scenario that hardly ever happens."""
    text = f"""
        scenarios {{1: {0.5 - chance}, 2: 0.5, 3: {chance}}}
        random harm = [1, 1, {loss}]
        stage 1 {{ var x >= 0, <= 100 }}
        stage 2 {{ var y >= 0  constraint done: y >= harm * x }}
        constraint safe: expect(y) <= 22
        maximize x
    """
    return text, 22 / (1 - chance + chance * loss)


def chain(step, length):
    """Moderate coefficients whose product is extreme."""
    text = f"""
        scenarios {{1, 2, 3}}
        random top = [1, 2, 3]
        stage 1 {{ var x[0..{length}] >= 0  constraint next[i in 1..{length}]: x[i] <= {step} * x[i - 1] }}
        stage 2 {{ var y >= 0  constraint last: x[{length}] >= top + y }}
        minimize x[0] + expect(y)
    """
    return text, 3 / step**length


RARE = [0.5, 0.5 - 1e-9, 1e-9]
HUGE = [demand * 1e12 for demand in DEMANDS]

MODELS = {
    **{f"big-M of {big:.0e}": facility(big) for big in (1e6, 1e7, 1e9, 1e12, 1e16)},
    **{f"lots with a big-M of {big:.0e}": lots(big) for big in (1e6, 1e7, 1e9, 1e12)},
    "big-M and a huge penalty": facility(1e9, penalty=1e9),
    "big-M and tiny costs": facility(1e8, money=1e-9),
    "big-M and tiny amounts": facility(1e8, amount=1e-8),
    "switches for huge amounts": facility(100, amount=1e12),
    "huge costs": facility(100, money=1e15),
    "tiny costs": stock(1e-9, 3e-9),
    "tiny costs of huge amounts": stock(1e-12, 3e-12, HUGE),
    "costs of 1e9 beside 1e-6": stock(1e-6, 1e9),
    "costs of 1e9 beside 1e-6, in bulk": two_goods(1e-6, 1e9, 1e6),
    "costs of 1e12 beside 1e-9, in bulk": two_goods(1e-9, 1e12, 1e9),
    "costs of 1e9 beside 1e-6 under CVaR": stock(1e-6, 1e9, level=0.7),
    "costs of 1e21": stock(1, 1e21),
    "sides of 1e12": stock(1, 3, HUGE),
    "sides of 1e12 for an integer": stock(1, 3, HUGE, kind="integer"),
    "sides of 1e12 under CVaR": stock(1, 1.1, HUGE, level=0.3),
    "sides of 1e-9": stock(1e9, 3e9, [demand * 1e-9 for demand in DEMANDS]),
    "a row of 1e-10": stock(1, 3, row=1e-10),
    "a row of 1e16": stock(1, 3, row=1e16),
    "1e30 for no bound": stock(1, 3, cap=1e30),
    "a rare scenario": stock(1, 3, chances=RARE),
    "a rare, costly scenario": stock(1, 1e10, chances=RARE),
    "a rare, costly scenario that is left open": stock(1, 1e8, chances=RARE),
    "a rare, huge scenario": stock(1, 3, [8, 20, 1e12], RARE),
    "a rare, huge scenario that is covered": stock(1e-10, 3, [8, 20, 1e12], RARE),
    "a rare scenario under CVaR": stock(1, 3, [8, 20, 1e10], RARE, level=0.9),
    "a rare scenario in a limit": rare_limit(1e-9, 1e10),
    "a very rare scenario in a limit": rare_limit(1e-13, 1e14),
    "a coefficient of 1e-10": faint(1e-10),
    "a coefficient of 1e-14": faint(1e-14, cap=1e16),
    "a coefficient of 1e-10 in one scenario": faint_in_one_scenario(1e-10),
    "a coefficient of 1e-13 in one scenario": faint_in_one_scenario(1e-13),
    "a bound of 1e25": far_bound(1e25),
    "a floor of 1e22": far_floor(1e22),
    "a chain of coefficients": chain(1e-4, 4),
    "a longer chain": chain(1e-4, 7),
}
