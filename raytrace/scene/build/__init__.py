"""From parts to surfaces, and back to a scene file."""
