"""The live line: scan, poll, change, listen. What every front end talks to."""
