"""Sweeps over many scenarios, and the paper's simulation study."""
