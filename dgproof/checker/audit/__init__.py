"""Decides each step of the proofs by machine, and measures what each loses along a trajectory."""
