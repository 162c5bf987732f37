"""Speed at equal error. Run with `python -O -m benchmarks [PART]...`."""
