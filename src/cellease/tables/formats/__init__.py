"""Packing, encodings and file formats."""
