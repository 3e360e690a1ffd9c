"""What runs inside a testbed's namespaces: the routers, the links' delays and the packets."""
