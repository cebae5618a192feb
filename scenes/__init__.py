"""The bundled scenes, as data files."""
