"""Planning an event: the cheapest setting that meets some targets with confidence.

`lattice` holds the candidates, and `search` chooses which of them to run, from what `surrogate`
makes of the runs so far. `screening` keeps out those that the bound rules out. `trials` makes the
runs on a sweep's machinery, and `planning` puts it all together as an `EventPlan`.
"""
