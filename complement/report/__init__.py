"""Plots of a study, and the page that holds them."""

from complement.report.report import Report

__all__ = ["Report"]
