"""Measurements of speed and memory: `python -m benchmarks [NAME...]`.

A benchmark is a module of this folder with a function `run()` that yields `Table`s.
"""
