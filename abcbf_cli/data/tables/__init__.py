"""People's own tables: `read` turns a file into a frame, `prepare` turns that into a data set."""
