"""Fast paths timed beside their reference models: python -m benchmarks [NAME ...]"""
