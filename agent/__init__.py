"""Agents: the local programs, and the runtime that connects them to a billboard."""
