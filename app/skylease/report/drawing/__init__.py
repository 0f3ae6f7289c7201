"""The figures of a run. Reports, notebooks and the environments all draw with these."""
