"""The viscometer's procedures."""
