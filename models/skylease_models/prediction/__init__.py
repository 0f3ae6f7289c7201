"""What a station predicts: where its traffic is, and how high its load will be."""
