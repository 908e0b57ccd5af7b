"""Loading a planner's data: a million order lines, and a year of hours that read the hour before.

python -m benchmarks.data
"""

from __future__ import annotations

import datetime
import random
import tempfile
import time
from pathlib import Path

from tsslang.compile import Settings, compile_file, compile_text

BUYING = Path(__file__).parents[1] / "models" / "buying" / "buying.tss"
HOURS = "set T = 1..8760\nscenarios sample 1000\nrandom z[T] ~ normal(0, 1)\n"
USE = "\nstage 2 { var y[t in T] >= x[t] }\nminimize expect(sum(y[t] for t in T))"
RECURSIONS = {
    "the draws alone": HOURS + "param x[t in T] = z[t]" + USE,
    "autoregressive data": HOURS + "param x[t in T] = z[t] + (0.7 * x[t - 1] if t > 1 else 0)" + USE,
    "data through max": HOURS + "param x[t in T] = max(0, x[t - 1] + z[t]) if t > 1 else 0" + USE,
    "a running let": HOURS
    + """stage 2 {
      var make[T] >= 0
      let stock[t in T] = (stock[t - 1] if t > 1 else 0) + make[t] - z[t]
      constraint enough[t in T]: stock[t] >= 0
    }
    minimize expect(sum(stock[t] for t in T))""",
}


def write_orders(folder: Path, lines: int) -> None:
    """Three years of orders for 500 products, with twenty columns that the model does not read."""
    draw, start = random.Random(0), datetime.date(2022, 1, 3)
    days = [f"{start + datetime.timedelta(day):%d/%m/%Y}" for day in range(1092)]
    products = [f"P-{number:04}" for number in range(500)]
    others = [
        '"Goods, boxed",' + ",".join(str(draw.randrange(10**5)) for _ in range(18)) for _ in range(1000)
    ]
    (folder / "products.csv").write_text(
        "SKU,Cost,Price,Litres\n" + "".join(f"{p},2,5,1\n" for p in products)
    )
    with open(folder / "orders.csv", "w") as file:
        file.write("Order,Order Date,SKU,Quantity," + ",".join(f"Field {k}" for k in range(19)) + "\n")
        for order in range(lines):
            key = f"{draw.choice(days)},{draw.choice(products)}"
            file.write(f"{order},{key},{draw.randrange(1, 30)},{draw.choice(others)}\n")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_orders(Path(folder), 1_000_000)
        started = time.process_time()
        compile_file(BUYING, Settings(data=folder))
        print(f"{time.process_time() - started:5.2f} s  a million order lines of 23 columns")
    for title, text in RECURSIONS.items():
        started = time.process_time()
        compile_text(text)
        print(f"{time.process_time() - started:5.2f} s  8,760 steps in 1,000 scenarios: {title}")


if __name__ == "__main__":
    main()
