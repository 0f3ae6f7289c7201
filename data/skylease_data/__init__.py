"""Reads traffic tables and station lists, and turns them into each cell's traffic."""
