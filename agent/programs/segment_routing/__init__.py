"""Segment routing: each demand takes one list of waypoints, with ECMP between them."""
