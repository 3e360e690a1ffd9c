"""python -m benchmarks.papers [NAME]...: prints the tables of the papers' methods anew.

The names are cai, qiu_turner, cost_shares, epsilon and scaling.
"""

import sys
from importlib import import_module

EXPERIMENTS = ("cai", "qiu_turner", "cost_shares", "epsilon", "scaling")

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(EXPERIMENTS):
        sys.exit(__doc__)
    for name in sys.argv[1:] or EXPERIMENTS:
        import_module(f"benchmarks.papers.{name}").main()
        print()
