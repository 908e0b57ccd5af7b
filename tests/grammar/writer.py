"""Random models that parse, as lists of tokens, and random ways to type them."""

NAMES = [
    "x",
    "cost",
    "seed",
    "max",
    "default",
    "all_",
    "größe",
    "需要",
    "𝛼",
    "a_rather_long_name_for_a_parameter",
]
ATOMS = ["0", "12", "1.5", ".5", "2E3", "1_000", "inf", '"a"', '"# no comment"', r'"say \"hi\""', "“curly”"]
CHAINS = [
    ["or"],
    ["and"],
    ["<", "≤", "==", "!=", ">=", "in", "not in"],
    ["|", "&"],
    [".."],
    ["+", "-", "−"],
    ["*", "/", "%"],
]
UNION = 3


class Writer:
    def __init__(self, random):
        self.random = random

    def model(self):
        return self.repeat(self.statement, 0, 6, [])

    def statement(self):
        name, value = self.name(), lambda: self.expression(3)
        table = ["from", '"t.csv"', *self.maybe("sheet", '"s"'), *self.maybe("column", '"c"')]
        return self.one_of(
            lambda: ["set", *name, *self.maybe("within", "(", "A", ",", "B", ")"), "=", *value()],
            lambda: ["set", *name, *table],
            lambda: ["param", *name, *self.index(), *self.maybe("in", "S"), "=", *value(), *self.default()],
            lambda: ["random", *name, *self.index(), *table, *self.default()],
            lambda: ["random", *name, *self.index(), "~", "normal", "(", *self.items(2), ")"],
            lambda: ["scenarios", "sample", *self.chain(UNION, 1), *self.maybe("seed", "1")],
            lambda: ["scenarios", "all"],
            lambda: ["ambiguity", *name, "=", "wasserstein", "(", *self.items(1), ")"],
            lambda: ["stage", self.random.choice("12"), "{", *self.repeat(self.decision, 0, 4, []), "}"],
            lambda: ["minimize", *value()],
        )

    def decision(self):
        head, side = [*self.name(), *self.index()], lambda: self.chain(UNION, 2)
        bounds = self.maybe(">=", *side(), *self.maybe(",", "<=", *side()))
        return self.one_of(
            lambda: ["var", *head, *self.maybe("integer"), *bounds],
            lambda: ["let", *head, "=", *self.expression(3)],
            lambda: ["constraint", *head, ":", *side(), "<=", *side(), *self.maybe("<=", *side())],
        )

    def default(self):
        return self.maybe("default", *self.expression(1))

    def index(self):
        return self.maybe("[", *self.maybe("I", ","), *self.bindings(1), "]")

    def bindings(self, depth):
        def binding():
            return [*self.random.choice([["i"], ["(", "a", ",", "b", ")"]]), "in", *self.chain(UNION, depth)]

        return [*self.repeat(binding, 1, 3, [","]), *self.maybe("if", *self.chain(0, depth))]

    def expression(self, depth):
        if depth > 0 and self.random.random() < 0.1:
            return [*self.chain(0, depth - 1), "if", *self.chain(0, 1), "else", *self.expression(depth - 1)]
        return self.chain(0, depth)

    def chain(self, level, depth):
        if level == len(CHAINS):
            return self.factor(depth)
        tokens = ["not"] if level == 2 and self.random.random() < 0.05 else []
        tokens += self.chain(level + 1, depth)
        if depth > 0 and self.random.random() < (0.3 if level > 4 else 0.06):
            for _ in range(1 if CHAINS[level] == [".."] else self.random.randint(1, 4)):
                tokens += [*self.random.choice(CHAINS[level]).split(), *self.chain(level + 1, depth - 1)]
        return tokens

    def factor(self, depth):
        sign = [self.random.choice("+-")] if self.random.random() < 0.1 else []
        power = ["^", *self.factor(0)] if self.random.random() < 0.1 else []
        return [*sign, *self.atom(depth - 1), *power]

    def atom(self, depth):
        if depth < 0 or self.random.random() < 0.3:
            return [self.random.choice(NAMES + ATOMS)]
        opener, closer = self.random.choice(["[]", "{}", ["sum (", ")"]])
        return self.one_of(
            lambda: [*self.name(), "[", *self.items(depth), "]"],
            lambda: ["(", *self.expression(depth), *self.maybe(",", *self.items(depth)), ")"],
            lambda: [*opener.split(), *self.maybe(*self.items(depth)), closer],
            lambda: [*opener.split(), *self.expression(depth), "for", *self.bindings(depth), closer],
            lambda: [
                "{",
                *self.repeat(lambda: [*self.atom(-1), ":", *self.expression(depth)], 1, 4, [","]),
                "}",
            ],
        )

    def items(self, depth):
        return [*self.repeat(lambda: self.expression(depth), 1, 4, [","]), *self.maybe(",")]

    def name(self):
        return [self.random.choice(NAMES)]

    def maybe(self, *tokens):
        return list(tokens) if self.random.random() < 0.5 else []

    def one_of(self, *choices):
        return self.random.choice(choices)()

    def repeat(self, make, least, most, between):
        tokens = []
        for count in range(self.random.randint(least, most)):
            tokens += [*(between if count else []), *make()]
        return tokens


def typed(tokens, random, comment_share, spaces=(" ", " ", " ", "  ", "\t", "\n", "\n\n\n", "\r\n")):
    """The text, and its comments in order."""
    text, comments = "", []
    for token in [*tokens, ""]:
        while random.random() < comment_share:
            comments.append(f'# note {len(comments)}: "let x = ( ≤')
            text += comments[-1] + random.choice(["\n", " \n", "\n\n"])
        text += token + random.choice(spaces)
    return text, comments
