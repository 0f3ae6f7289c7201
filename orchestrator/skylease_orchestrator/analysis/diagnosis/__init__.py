"""The notes in a summary that say what went wrong in a run."""
