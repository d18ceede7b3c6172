"""Controllers, records and results for fluid-metrology rigs."""
