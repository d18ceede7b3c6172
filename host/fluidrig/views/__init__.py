"""Results and controllers, shown to people."""
