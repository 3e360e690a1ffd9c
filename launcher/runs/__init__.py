"""One run from start to finish, and checking or replaying it afterwards."""
