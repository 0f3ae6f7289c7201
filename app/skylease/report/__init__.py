"""Pages and figures that show a run or a sweep to someone who was not there."""
