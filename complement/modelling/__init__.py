"""From calls to a fitted surrogate of g."""
