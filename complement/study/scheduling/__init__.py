"""When a method steps, and which calls are sent to the simulator."""
