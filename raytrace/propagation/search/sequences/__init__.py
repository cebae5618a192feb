"""From a sequence of facets and edges to the path that takes it, by images, Keller's law and shadow rays."""
