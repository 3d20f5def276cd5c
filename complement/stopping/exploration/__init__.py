"""Calls that look for a failure region to which no call has pointed."""
