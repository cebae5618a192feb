"""From tagged polygons, whatever file they came from, to the prisms of buildings."""
