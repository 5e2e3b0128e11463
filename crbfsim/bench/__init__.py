"""Benchmarks: of the chain and its stages, of the CPU's own limits, of a cluster's coordinator, and of AFF3CT."""
