"""Evidence that the intervals and the order's test are right: `make validate`."""
