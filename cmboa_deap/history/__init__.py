"""What has been evaluated: the table that the search reads, and the files keep."""
