"""Fast paths timed beside their peers and reference models: python -m benchmarks [NAME ...]"""
