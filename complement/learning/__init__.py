"""First designs, learning functions and batches."""
