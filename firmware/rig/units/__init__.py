"""Drivers wired to control. Each unit names its class as UNIT."""
