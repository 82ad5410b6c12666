"""The delay equation and its discrete relatives, compiled. Knows nothing of the theory."""
