"""Sets, scenarios and numbers as .tss declarations, in one of the many ways that the language has."""

import random
from itertools import count

import numpy as np

from .model import at, times

_SAME = ["({0} if 2 in 1..3 else 1 / 0)", "max({0}, {0} - 1)", "(7 % 4 - 2) * {0}", "-(-({0}))", "({0})^1"]
_SAME_WHOLE = ["round({0} - 0.5)", "floor({0} + 0.9)", "ceil({0} - 0.9)", "(len(1..3) + {0} - sqrt(9))"]


def literal(number):
    return repr(float(number) + 0.0).removesuffix(".0")


class Data:
    """`order` lists the text's scenarios: which of the model's each is, and its share of that one."""

    def __init__(self, probability, seed, split):
        self.rng, self.serial, self.lines, self.drawn = random.Random(seed), count(1), [], None
        self.order = [(scenario, 1.0) for scenario in range(len(probability))]
        if split:
            scenario, _ = self.order.pop(self.rng.randrange(len(self.order)))
            self.order += [(scenario, 0.25), (scenario, 0.75)]
        self.rng.shuffle(self.order)
        self.chances = [probability[scenario] * share for scenario, share in self.order]
        self.labels = self.new_labels(len(self.order))

    def chance(self, p):
        return self.rng.random() < p

    def name(self, stem):
        return f"{stem}{next(self.serial)}"

    def new_labels(self, size):
        numbers = self.rng.sample(range(1, size + 4), size)
        return list(map(self.rng.choice(["{}", '"k{}"']).format, numbers))

    def new_set(self, size, *, pairs=False):
        """A set's name, and its members as they are written."""
        name, labels = self.name("S"), self.new_labels(size)
        if pairs:
            labels = [f"({label}, {self.rng.randint(1, 2)})" for label in labels]
        members = "{" + ", ".join(labels) + "}"
        if self.chance(0.3) and not pairs:
            labels, members = list(map(str, range(1, size + 1))), f"1..{size}"
        elif self.chance(0.2) and not pairs:
            forms = ["({0} | {{99}}) - {{99}}", "{{m for m in {0} if m != 99}}", "{0} & ({{99}} | {0})"]
            members = self.rng.choice(forms).format(members)
        self.lines.append(f"set {name} = {members}")
        return name, labels

    def scenarios(self):
        chances = list(map(literal, self.chances))
        if min(self.chances) > 1e-6 and self.chance(0.1):
            self.drawn = self.name("S")
            self.labels = [str(k + 1) for k in range(len(chances))]
            draw = f"random pick ~ discrete([{', '.join(self.labels)}], [{', '.join(chances)}])"
            self.lines += [f"set {self.drawn} = 1..{len(chances)}", "scenarios all", draw]
            return
        entries = [f"{label}: {p}" for label, p in zip(self.labels, chances, strict=True)]
        self.lines.append(f"scenarios {{{', '.join(self.labels if len(set(chances)) == 1 else entries)}}}")

    def table(self, sets, numbers, *, weights=False):
        """Declare a parameter over sets, from a flat list of numbers, and return its name."""
        names, axes = [name for name, _ in sets], [labels for _, labels in sets]
        varies = any(isinstance(number, tuple) for number in numbers)
        if varies:
            numbers = [at(n, s) * (share if weights else 1) for s, share in self.order for n in numbers]
            axes = [self.labels, *axes]
        keyed = self.chance(0.3)
        values = self._nest(np.reshape(numbers, [len(axis) for axis in axes]), axes, keyed)
        values += " default 0" if keyed and axes else ""
        if not (varies and self.drawn):
            return self._declare("random" if varies else "param", names, values)
        whole, own = self._declare("param", [self.drawn, *names], values), ["a", "b"][: len(names)]
        picked = f"sum(({whole}[{', '.join(['s', *own])}] if pick == s else 0) for s in {self.drawn})"
        return self._declare("param", [f"{i} in {name}" for i, name in zip(own, names, strict=True)], picked)

    def number(self, number):
        if not isinstance(number, tuple):
            forms = _SAME + _SAME_WHOLE * (number == round(number))
            return (self.rng.choice(forms) if self.chance(0.05) else "{0}").format(literal(number))
        if self.chance(0.85):
            return self.table([], [number])
        return self._declare("param", [], f"{self.table([], [times(number, 2)])} / 2")

    def _declare(self, keyword, index, value):
        name = self.name("c")
        self.lines.append(f"{keyword} {name}{'[' + ', '.join(index) + ']' if index else ''} = {value}")
        return name

    def _nest(self, values, axes, keyed):
        if not axes:
            return literal(values)
        parts = [self._nest(part, axes[1:], keyed) for part in values]
        if not keyed:
            return f"[{', '.join(parts)}]"
        pairs = [f"{label}: {part}" for label, part in zip(axes[0], parts, strict=True)]
        pairs = [pair for pair in pairs if not pair.endswith(": 0")] or pairs
        return f"{{{', '.join(self.rng.sample(pairs, len(pairs)))}}}"
