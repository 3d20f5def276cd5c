"""The language of formulas: its syntax, its operations, and their evaluation."""
