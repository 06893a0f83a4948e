"""The scripts behind each figure in docs/benchmarks.md."""
