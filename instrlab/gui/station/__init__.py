"""The parts of the Station view, in which a bench is set up."""
