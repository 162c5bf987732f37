"""What follows from a model's equations: R0 as a formula, equilibria and bifurcations."""
