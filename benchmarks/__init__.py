"""Speed and memory targets, as ratios measured in one run. See docs/background/performance.md."""
