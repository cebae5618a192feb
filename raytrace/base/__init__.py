"""What every layer uses: errors, checks, units, limits and threads."""
