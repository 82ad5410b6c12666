"""Scenarios, networks and data tables, in and out."""
