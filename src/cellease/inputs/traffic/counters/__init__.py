"""Read loads from the XML files in which nodes deliver their counters."""
