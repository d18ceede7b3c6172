"""Runs the firmware on CPython, unix MicroPython and 31-bit WebAssembly MicroPython, for tests and benchmarks.

`stories` drives the emulator while `recorder` tapes it. `interpreters` runs `player` on that tape's inputs, and
`replay` compares what comes out. `proxy`, `player` and `workloads` run on MicroPython too, so they keep to its Python.
"""
