"""Simulated controllers, their rooms, and a line with faults."""
