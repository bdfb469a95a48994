"""Prints bcigui's speed beside its peers': `python -m benchmarks.speed [ROW …]`."""

import argparse
import importlib

from benchmarks import last_release
from benchmarks.common import Row, print_table

# Modules of this package, each with `rows() -> list[Row]`.
MODULES = ("validation", "latency", "launch")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(MODULES)}; by default all")
    names = parser.parse_args().rows or MODULES
    if unknown := set(names) - set(MODULES):
        parser.error(f"there is no row {', '.join(unknown)}; choose among {', '.join(MODULES)}")
    rows = [row for name in names for row in importlib.import_module(f"benchmarks.{name}").rows()]
    header = ("work", "peer", "ours", "peer's", "faster by", "last release", "target")
    print_table(header, list(map(_cells, rows)))
    last_release.print_worse({row.work: row.our_time / row.peer_time for row in rows})


def _cells(row: Row) -> tuple[str, ...]:
    target = f"{row.target:.2g}×, {'met' if row.met else 'MISSED'}" if row.target else ""
    times = map(_duration, (row.our_time, row.peer_time))
    released = f"{1 / ratio:.3g}×" if (ratio := last_release.RATIOS.get(row.work)) else ""
    return row.work, row.peer, *times, f"{row.ratio:.3g}×", released, target


def _duration(seconds: float) -> str:
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


if __name__ == "__main__":
    main()
