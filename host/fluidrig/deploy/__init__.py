"""Puts the firmware and a board file on a Pico."""
