"""Board files: read, checked against the Pico and the firmware, and turned into what the board boots from."""
