"""python -m benchmarks.papers [cai|qiu_turner|epsilon]...: prints the papers' tables anew."""

import sys
from importlib import import_module

EXPERIMENTS = ("cai", "qiu_turner", "epsilon")

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(EXPERIMENTS):
        sys.exit(__doc__)
    for name in sys.argv[1:] or EXPERIMENTS:
        import_module(f"benchmarks.papers.{name}").main()
        print()
