"""Identifying a plant from its response, and proposing gains for it."""
