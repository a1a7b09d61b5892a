"""The arms at small strain, and the ways in which their history is held."""
