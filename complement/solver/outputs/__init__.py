"""Reading numbers from what a solver wrote. What cannot be read is a crash, never a guess."""
