"""What the Snakemake rules stand on: the plan of a run, its jobs, and what the terminal shows."""
