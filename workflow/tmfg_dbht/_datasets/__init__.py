"""Where a data set comes from, and the form in which the workflow stores it."""
