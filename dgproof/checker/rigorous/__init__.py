"""Ball arithmetic: enclosures of the constants, the bounds and the trajectory."""
