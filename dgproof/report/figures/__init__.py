"""Figures for print, from plain results."""
