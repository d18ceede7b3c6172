"""The equations of each instrument: pure functions, SI in and out."""
