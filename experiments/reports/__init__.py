"""This package makes the pages, tables and figures of a report, and opens a stored study."""
