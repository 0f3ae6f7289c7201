"""What a run came to: its summary, and the files that sit beside its trace."""
