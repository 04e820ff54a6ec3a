"""The public classes and functions, which join reading, planning and writing."""
