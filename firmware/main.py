"""The fluidrig firmware at boot: safe outputs, then the board file's unit, and safe outputs on every way out."""

from rig import board

board.release_pins()
try:
    from rig import app

    app.run()
finally:
    board.shut_down()
