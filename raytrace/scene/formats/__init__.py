"""Readers of maps and plans: OpenStreetMap, shapefiles, GeoPackages, CityJSON and DXF. None opens a connection."""
