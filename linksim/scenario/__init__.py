"""What the user asks for: keys, units, checks, files and presets."""
