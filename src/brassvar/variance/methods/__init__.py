"""The ways from V to the variance of an estimate: linearization, or replication."""
