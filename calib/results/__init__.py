"""What is stored under results/: the files, whether they are current, and their words."""
