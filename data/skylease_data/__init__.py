"""Traffic tables and station lists, from files as people save them to each cell's traffic."""
