"""Small instances whose optima can be worked out on paper."""

from tsslang.formats.smps import read_smps

CORE = """\
NAME          STALL
ROWS
 N  COST
 L  ROOM
 L  STOCK
 L  DEMAND
COLUMNS
    BUY       COST      1.5            ROOM      1
    BUY       STOCK     -1
    SELL      COST      -4             STOCK     1
    SELL      DEMAND    1
RHS
    RHS       ROOM      100            DEMAND    20
BOUNDS
 UP BND       BUY       80.5
ENDATA
"""
TIME = """\
TIME          STALL
PERIODS       IMPLICIT
    BUY       ROOM                     NOW
    SELL      STOCK                    LATER
ENDATA
"""
STOCH = """\
STOCH         STALL
SCENARIOS     DISCRETE
 SC LOW       ROOT      0.25           LATER
    RHS       DEMAND    10
 SC HIGH      ROOT      0.75           LATER
    RHS       DEMAND    30.5
ENDATA
"""
STALL = {"cor": CORE, "tim": TIME, "sto": STOCH}
OPTIMUM = 1.5 * 30.5 - 4 * (0.25 * 10 + 0.75 * 30.5)
"""A unit beyond the tenth costs 1.5 and earns 3 on average, so the stall buys for the high demand."""

QUADRATIC_TRIPLE = {
    "quad.cor": "NAME\nROWS\n L  CAP\nCOLUMNS\nRHS\n RHS CAP 400\nQCMATRIX CAP\n SELL SELL 1\nENDATA\n",
    "quad.tim": "TIME\nPERIODS\n    CAP  NOW\n    CAP  LATER\nENDATA\n",
    "quad.sto": "STOCH\nSCENARIOS\n SC LOW ROOT 0.25 T2\n SELL SELL CAP 16\n SC HIGH ROOT 0.75 T2\nENDATA\n",
}


def stoch(*lines):
    return "\n".join(["STOCH", *lines, "ENDATA", ""])


def core_with(*lines):
    """The stall's core with more lines at its end, which is in BOUNDS."""
    return CORE.replace("ENDATA", "\n".join([*lines, "ENDATA"]))


def write(folder, texts=None, **changed):
    """Write the stall with some files replaced, and return its stem."""
    for extension, text in (STALL | (texts or {}) | changed).items():
        (folder / f"stall.{extension}").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "stall"


def read(folder, texts=None, **changed):
    return read_smps([write(folder, texts, **changed)])
