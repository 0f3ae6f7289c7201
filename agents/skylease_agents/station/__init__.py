"""The station: it learns its hotspot, hires a UAV for each part, and pays."""
