"""Rig files, plans, and the procedures that carry them out."""
