"""One definition a chart, for the page, for notebooks and for print."""
