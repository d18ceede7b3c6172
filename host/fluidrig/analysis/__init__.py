"""From a record's raw counts to results, through the equations of `reduce`."""
