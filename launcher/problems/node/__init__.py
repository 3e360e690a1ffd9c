"""The problem of a `Node`, and the algorithms that come with Billboard in that form."""
