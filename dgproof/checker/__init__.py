"""Holds the theory against the engine: verdicts, search, audit and certificates."""
