"""Checks the convergence bounds of distributed gradient descent under communication delays."""
