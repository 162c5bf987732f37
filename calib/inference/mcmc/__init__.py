"""Posterior sampling with emcee."""
