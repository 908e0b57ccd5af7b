"""Seeded random SMPS instances, and their optima by a route that shares no code with the product."""

import itertools
import math
import random
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

ODD_NAMES = [
    "R*1",
    "a.b",
    "a_b",
    "in",
    "7",
    "007",
    "é",
    "x[1,a]",
    "x[2,a]",
    "=1+1",
    "max",
    "objx",
    'q"',
    "inflow",
    "e1",
]


@dataclass
class Instance:
    """`numbers` is keyed as a stoch line is: (column, row), ("RHS", row), ("RNG", row) or (bound, column).

    Each of the independent `parts` is a list of outcomes: a probability, and the numbers that it changes.
    """

    columns: dict = field(default_factory=dict)
    rows: dict = field(default_factory=dict)
    integer: set = field(default_factory=set)
    numbers: dict = field(default_factory=dict)
    parts: list = field(default_factory=list)
    maximize: bool = False
    texts: dict = field(default_factory=dict)

    def write(self, folder):
        for extension, text in self.texts.items():
            (folder / f"made.{extension}").write_text(text, encoding="utf-8")
        return folder / "made.cor"

    def optimum(self):
        outcomes = list(itertools.product(*self.parts))
        early = [name for name, stage in self.columns.items() if stage == 1]
        late = [name for name, stage in self.columns.items() if stage == 2]
        size = len(early) + len(outcomes) * len(late)
        cost, lower, upper, whole = np.zeros((4, size))
        offset, constraints = 0.0, []
        for scenario, picks in enumerate(outcomes):
            chance = math.prod(pick[0] for pick in picks)
            numbers = self.numbers | {key: value for pick in picks for key, value in pick[1].items()}
            places = [*range(len(early)), *(len(early) + scenario * len(late) + np.arange(len(late)))]
            offset -= chance * numbers.get(("RHS", "COST"), 0)
            for name, place in zip(early + late, places, strict=True):
                cost[place] += chance * numbers.get((name, "COST"), 0)
                lower[place], upper[place] = numbers.get(("LO", name), 0), numbers.get(("UP", name), np.inf)
                whole[place] = name in self.integer
            for row, (kind, _) in self.rows.items():
                line = np.zeros(size)
                line[places] = [numbers.get((name, row), 0) for name in early + late]
                constraints.append(
                    LinearConstraint(line, *_sides(kind, numbers["RHS", row], numbers.get(("RNG", row))))
                )
        lower, upper = np.where(whole, np.ceil(lower), lower), np.where(whole, np.floor(upper), upper)
        sign = -1 if self.maximize else 1
        found = milp(
            sign * cost,
            integrality=whole,
            bounds=Bounds(lower, upper),
            constraints=constraints,
            options={"mip_rel_gap": 0},
        )
        assert found.success
        return sign * found.fun + offset


def _sides(kind, side, width):
    if width is None:
        return -np.inf if kind == "L" else side, np.inf if kind == "G" else side
    down = kind == "L" or (kind == "E" and width < 0)
    return (side - abs(width), side) if down else (side, side + abs(width))


def generate(seed):
    """A feasible, bounded instance: every variable is bounded but the slacks, which have a price."""
    rng = random.Random(seed)
    made = Instance(maximize=rng.random() < 0.3)
    odd = rng.random() < 0.5
    columns, rows = (
        rng.sample(ODD_NAMES, 7) if odd else [f"{letter}{k}" for k in range(7)] for letter in "CR"
    )
    for stage in (1, 2):
        for _ in range(rng.randint(1, 3)):
            _add_column(made, rng, columns.pop(), stage)
        for _ in range(rng.randint(stage - 1, 3)):
            _add_row(made, rng, rows.pop(), stage)
    made.numbers["RHS", "COST"] = rng.choice([0, _number(rng)])
    made.texts = {"cor": _core(made, rng), "tim": _time(made, rng), "sto": _stoch(made, rng)}
    return made


def _number(rng):
    return rng.choice([rng.randint(-4, 4), round(rng.uniform(-4, 4), 2), rng.uniform(-4, 4)])


def _add_column(made, rng, name, stage):
    made.columns[name] = stage
    made.numbers |= {
        (name, "COST"): _number(rng),
        ("LO", name): rng.choice([0, -2, -1.5]),
        ("UP", name): rng.choice([1, 3, 4.5]),
    }
    if rng.random() < 0.3:
        made.integer.add(name)


def _add_row(made, rng, row, stage):
    kind = rng.choice("LGE")
    made.rows[row] = kind, stage
    made.numbers |= {
        (name, row): _number(rng) for name in made.columns if rng.random() < 0.7 and name[:2] != "S_"
    }
    made.numbers["RHS", row] = _number(rng) if stage == 2 else {"L": 2.5, "G": -1, "E": 0}[kind]
    if rng.random() < 0.3:
        made.numbers["RNG", row] = rng.choice([3, -3.25])
    for sign in (1, -1) if stage == 2 else ():
        slack = f"S_{len(made.columns)}"
        made.columns[slack] = 2
        made.numbers |= {(slack, row): sign, (slack, "COST"): -5 if made.maximize else 5}


def _lines(rng, name, pairs):
    """One or two entries a line."""
    pairs, lines = [f"{row}  {value!r}" for row, value in pairs], []
    while pairs:
        count = rng.randint(1, 2)
        lines.append(f"    {name}  {'  '.join(pairs[:count])}")
        del pairs[:count]
    return lines


def _core(made, rng):
    def entries(name):
        return _lines(rng, name, [(row, value) for (own, row), value in made.numbers.items() if own == name])

    lines = ["NAME made", *(["OBJSENSE", "    MAX"] if made.maximize else []), "ROWS", " N  COST"]
    lines += [*(f" {kind}  {row}" for row, (kind, _) in made.rows.items()), "COLUMNS"]
    for name in made.columns:
        marked = name in made.integer
        lines += (
            ["    M  'MARKER'  'INTORG'"] * marked + entries(name) + ["    M  'MARKER'  'INTEND'"] * marked
        )
    lines += ["RHS", *entries("RHS"), "RANGES", *entries("RNG"), "BOUNDS"]
    lines += [
        f" {kind} BND  {name}  {value}"
        for (kind, name), value in made.numbers.items()
        if kind in ("LO", "UP")
    ]
    return "\n".join([*lines, "ENDATA", ""])


def _time(made, rng):
    rows = {row: stage for row, (_, stage) in made.rows.items()}
    if rng.random() < 0.3:
        lines = [
            "PERIODS EXPLICIT",
            "    T1",
            "    T2",
            "ROWS",
            *(f"    {row}  T{stage}" for row, stage in rows.items()),
        ]
        lines += ["COLUMNS", *(f"    {name}  T{stage}" for name, stage in made.columns.items())]
    else:
        column, row = (next(name for name in stages if stages[name] == 2) for stages in (made.columns, rows))
        lines = ["PERIODS", f"    {next(iter(made.columns))}  COST  T1", f"    {column}  {row}  T2"]
    return "\n".join(["TIME made", *lines, "ENDATA", ""])


def _may_vary(made):
    free = [name for name in made.columns if name[:2] != "S_"]
    rows = ["COST", *(row for row, (_, stage) in made.rows.items() if stage == 2)]
    keys = [(name, row) for name in free for row in rows] + [("RHS", row) for row in rows] * 3
    keys += [("RNG", row) for row in rows if ("RNG", row) in made.numbers] * 3
    return keys + [(kind, name) for name in free for kind in ("LO", "UP") if made.columns[name] == 2]


def _stoch(made, rng):
    candidates = _may_vary(made)
    keys = list(dict.fromkeys(rng.choices(candidates, k=rng.randint(1, 5))))
    forms = rng.choice(
        [["SCENARIOS"], ["INDEP"] * 3, ["BLOCKS"] * 2, ["INDEP", "BLOCKS"], ["SCENARIOS", "INDEP"]]
    )
    lines = ["STOCH made"]
    for place, form in enumerate(forms):
        own = keys[place :: len(forms)][: 1 if form == "INDEP" else None]
        lines += _section(made, rng, form, f"B{place}", own) if own else []
    return "\n".join([*lines, "ENDATA", ""])


def _section(made, rng, form, block, keys):
    action = rng.choice(["", "REPLACE", "ADD", "MULTIPLY"])
    weights = [rng.randint(1, 4) for _ in range(rng.randint(2, 3))]
    lines, outcomes = [f"{form} DISCRETE {action}"], []
    for place, weight in enumerate(weights):
        chance = weight / sum(weights)
        parent = {"INDEP": -1, "BLOCKS": 0 if place else -1}.get(form, rng.randrange(-1, place))
        changes = dict(outcomes[parent][1]) if parent >= 0 else {}
        if form == "SCENARIOS":
            lines.append(f" SC N{place}  {f'N{parent}' if parent >= 0 else 'ROOT'}  {chance!r}  T2")
        elif form == "BLOCKS":
            lines.append(f" BL {block}  T2  {chance!r}")
        for key in keys:
            if form == "INDEP" or (form, place) == ("BLOCKS", 0) or rng.random() < 0.7:
                written, changes[key] = _change(rng, key, made.numbers.get(key, 0), action)
                start = f" {key[0]} BND  {key[1]}" if key[0] in ("LO", "UP") else f"    {key[0]}  {key[1]}"
                lines.append(f"{start}  {written!r}" + f"  T2  {chance!r}" * (form == "INDEP"))
        outcomes.append((chance, changes))
    made.parts.append(outcomes)
    return lines


def _change(rng, key, core, action):
    """The number to write, and the one that it leads to. Bounds and ranges keep their sign."""
    if action == "MULTIPLY":
        factor = rng.choice([0.5, 1, 1.25, 2])
        return factor, core * factor
    signed = key[0] in ("LO", "UP", "RNG")
    value = math.copysign(_number(rng), -1 if key[0] == "LO" else core) if signed else _number(rng)
    return value, core + value if action == "ADD" else value
