"""Speed and reliability, as ratios measured within one run."""
