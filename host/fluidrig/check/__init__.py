"""Commissioning: finds each chip, shows each sensor, and tries each switch and actuator."""
