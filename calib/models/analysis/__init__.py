"""What follows from a model file alone: R0, equilibria, stability and the balance of flows."""
