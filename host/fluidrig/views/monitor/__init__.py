"""The live view of controllers in a terminal."""
