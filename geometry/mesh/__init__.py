"""From loose triangles to facets, convex pieces and edges."""
