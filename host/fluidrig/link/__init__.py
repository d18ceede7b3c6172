"""The host's end of the link: ports, frames, and a controller as a Python object."""
