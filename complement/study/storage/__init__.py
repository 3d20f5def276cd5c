"""What a study keeps: its journal, the state that it adds up to, and the values taken in."""
