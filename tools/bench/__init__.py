"""The benchmarks. Each module has `TARGETS` and `measure`."""
