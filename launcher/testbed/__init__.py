"""Trying a run's answer with real packets, between routers in network namespaces."""
