"""The dashboard: a page in `static/`, and the read-only queries of a trace that feed it."""
