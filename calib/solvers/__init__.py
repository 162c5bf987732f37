"""The compiled solver for all four operators, and the papers' own schemes."""
