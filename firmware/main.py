"""Runs at boot: safe outputs first, then the unit that the board file names, and safe outputs on every way out."""

from rig import board

board.release_pins()
try:
    from rig import app

    app.run()
finally:
    board.shut_down()
