"""The parts of the Job view."""
