"""Benchmarks of gas storage, and the leases that they share with the tests."""
