"""Families of simulations: by order, parameter or operator, and R0 over two parameters."""
