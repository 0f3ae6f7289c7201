"""Pages and figures that show a run, a sweep or a plan to someone who was not there."""
