"""Control laws and state machines: integers in, integers out, no hardware."""
