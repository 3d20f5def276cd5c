"""The inputs together: their names, their dependence, and the map to standard normal space."""
