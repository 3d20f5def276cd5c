"""The cheap formula that turns a simulator's outputs into g, as a method may use it."""
