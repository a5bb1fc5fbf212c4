"""Works published examples and simulated runs on this installation, and reports them as its validation."""
