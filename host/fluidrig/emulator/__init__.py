"""The unchanged firmware, run in virtual time against a strict Pico, its chips and the physics of each rig."""
