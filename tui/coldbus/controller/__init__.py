"""What is known about a controller: profiles, values, limits, plans, snapshots. No I/O on the line."""
