"""Chips read as physical quantities, with the checks that say whether to believe them."""
