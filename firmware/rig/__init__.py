"""The fluidrig firmware."""

VERSION = "1.0.0"
