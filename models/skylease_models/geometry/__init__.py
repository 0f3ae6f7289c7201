"""Shapes on the map: cells, rasters, buildings and line of sight."""
