"""Results as terminal tables, LaTeX, figures and HTML."""
