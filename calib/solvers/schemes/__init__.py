"""The numerical methods of the five papers, as they are printed: for comparison, not for fits."""
