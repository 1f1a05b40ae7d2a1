"""Private: how a file becomes a table, and a table a frame of dates by assets."""
