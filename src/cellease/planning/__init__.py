"""Pose each macro's problem, solve it, and audit the answer."""
