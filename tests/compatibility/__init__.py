"""What was released keeps working: the stored runs, the command, the config and the Python names.

Add to these tests, but never change one to suit new code, and never edit a `release_*` folder.
They must pass when a release adds things or rewords a message. `store.py` stores a new release.
"""
