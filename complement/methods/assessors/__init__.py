"""Assessors: each draws a population for a surrogate, and estimates Pf on it."""
