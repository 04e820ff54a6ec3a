"""Reproduce the study of Abubakar et al., as a client of the public API."""
