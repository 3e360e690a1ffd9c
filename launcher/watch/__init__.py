"""The page that shows a run while it goes, and its web server.

It is a process of its own, and learns what has happened from the run's folder. Of the launcher it
asks only what no file holds: whether the run rests, and who is late right now.
"""
