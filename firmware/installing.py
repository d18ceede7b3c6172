"""Stands in for main.py while mip copies the fluidrig firmware, so that half an installation never runs."""

print("The installation of the fluidrig firmware was cut short. Install it again.")
