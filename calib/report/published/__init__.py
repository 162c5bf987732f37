"""The figures and the page of results/published/."""
