"""One TOML file for each controller family."""
