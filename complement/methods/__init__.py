"""The methods, each an assembly of parts, and their names."""
