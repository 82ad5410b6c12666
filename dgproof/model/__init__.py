"""The problem instance: network, costs, domain, history and stepsize. Knows nothing of the bounds."""
