"""From delimited text to named columns of numbers, labels and times."""
