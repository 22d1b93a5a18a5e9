"""Runs replicarlo beside its baselines and prints Markdown."""
