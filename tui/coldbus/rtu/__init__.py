"""Modbus RTU: frames, the port and the master. Knows nothing of refrigeration."""
