"""Make a project folder, add studies to its config, and start its workflow."""
