"""Emulation with the loop closed: running agents steer the packets, and events are real."""
