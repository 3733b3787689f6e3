"""The one Result: its runs and layers, its GeoPackage, and how it looks."""
