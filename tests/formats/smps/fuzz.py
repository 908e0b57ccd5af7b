"""Damage SMPS files at random. Reading them, and writing what was read, may raise only TssError.

python -m tests.formats.smps.fuzz [SECONDS] [FIRST_SEED]
"""

import faulthandler
import gzip
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from tests.formats.smps import samples
from tests.formats.smps.instances import generate
from tsslang import TssError
from tsslang.formats.convert import convert
from tsslang.formats.smps import read_smps

KEYWORDS = (
    "NAME ROWS COLUMNS RHS RANGES BOUNDS ENDATA OBJSENSE OBJNAME MAX QUADOBJ QMATRIX QCMATRIX QSECTION "
    "PERIODS EXPLICIT SCENARIOS INDEP BLOCKS NORMAL UNIFORM DISCRETE ADD MULTIPLY CHANCE SC BL ROOT 'MARKER' "
    "'INTORG' 'INTEND' N L G E UP LO FX FR MI PL BV LI UI SI RNG"
)
NUMBERS = "0 -0 1 -1 1e30 -1e30 1e19 1e200 1e308 -1e308 1e999 1e-320 inf -inf nan 1,5 1,234 1_0 1d2 ٣"
ODDITIES = '* $ "" é . / .. x[ x[1] x[1,2] {0} \\ \x1b[2J \x00 \u2028'
WORDS = f"{KEYWORDS} {NUMBERS} {ODDITIES}".split(" ")

SAMPLES = [
    samples.QUADRATIC_TRIPLE,
    {"smps": "stall.cor\nstall.tim\nstall.sto\n"},
    {"cor": samples.core_with(" SC BND SELL 25", " LO BND SELL 12")},
    {"cor": samples.core_with("QUADOBJ", " BUY BUY 2", " BUY SELL 1", " SELL SELL 2")},
    {"cor": samples.core_with("QCMATRIX STOCK", " BUY BUY -1", " SELL SELL 2")},
    {
        "cor": samples.CORE.replace(" L  DEMAND", " L  DEMAND\n L  CONE\n N  FREE").replace(
            "ENDATA", "QCMATRIX CONE\n BUY BUY -1\n SELL SELL 2\nENDATA"
        )
    },
    {
        "cor": samples.core_with("RANGES", " RNG DEMAND 40"),
        "sto": samples.stoch(
            "INDEP NORMAL",
            " RHS DEMAND 20 LATER 4",
            "INDEP UNIFORM MULTIPLY",
            " SELL COST 1 2",
            " UP BND SELL 3 9",
            " RNG DEMAND 1 2",
        ),
    },
    {extension: text.replace("SELL ", "SE LL") for extension, text in samples.STALL.items()},
]


def damaged(text, rng, words):
    lines = text.split("\n")
    place, other = rng.randrange(len(lines)), rng.randrange(len(lines))
    fields = lines[place].split() or [""]
    field = rng.randrange(len(fields))
    match rng.randrange(10):
        case 0:
            del lines[place]
        case 1:
            lines.insert(place, lines[other])
        case 2:
            lines[place], lines[other] = lines[other], lines[place]
        case 3:
            cut = rng.randrange(len(text) + 1)
            return text[:cut] + rng.choice(["", chr(rng.randrange(256)) + text[cut + 1 :]])
        case 4:
            lines.insert(place, " ".join(rng.choices(words, k=rng.randint(1, 4))))
        case 5:
            return text.replace(fields[field] or "\n", rng.choice(words))
        case 6 | 7:
            lines[place] = " " + " ".join([*fields[:-1], rng.choice(NUMBERS.split())])
        case _:
            fields[field : field + rng.randint(0, 1)] = rng.choices(words, k=rng.choice([0, 1, 1]))
            lines[place] = " " + " ".join(fields)
    return "\n".join(lines)


def encoded(text, rng):
    if rng.random() < 0.95:
        return text.encode()
    data = bytearray(
        rng.choice(
            [gzip.compress(text.encode(), mtime=0), text.encode("utf-16"), text.encode("cp1252", "replace")]
        )
    )
    if data:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.choice([None, -1, -9])])


def attempt(seed):
    """Try one damaged instance, and say whether it was "read" or "refused"."""
    rng = random.Random(seed)
    texts = samples.STALL | rng.choice(SAMPLES) if rng.random() < 0.5 else dict(generate(seed).texts)
    words = WORDS + rng.choices(" ".join(texts.values()).split(), k=len(WORDS))
    for extension in rng.choices(list(texts), k=rng.choice([1, 1, 1, 2, 4])):
        texts[extension] = damaged(texts[extension], rng, words)
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("error")
        stem = samples.write(Path(name), {extension: encoded(text, rng) for extension, text in texts.items()})
        try:
            problem = read_smps([stem], scenarios=rng.choice([None, None, 3]))
            target = Path(name, "out." + rng.choice(["smps", "smps", "mps", "lp", "tss"]))
            convert(problem, target, from_smps=True)
        except TssError as fault:
            assert fault.diagnostics[0].cause
            return "refused"
    return "read"


def main(seconds=60, seed=0):
    counts, end = Counter(), time.monotonic() + seconds
    while time.monotonic() < end:
        faulthandler.dump_traceback_later(60, exit=True)
        try:
            counts[attempt(seed)] += 1
        except Exception:
            counts["crashed"] += 1
            print(f"seed {seed}: {traceback.format_exc(-2)}", flush=True)
        seed += 1
    print(f"{counts.total():,} instances: {dict(counts)}")
    return 1 if counts["crashed"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
