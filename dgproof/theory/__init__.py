"""The claims, their formulas and their proofs, in sympy. Knows nothing of trajectories or files."""
