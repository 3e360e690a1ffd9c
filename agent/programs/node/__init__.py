"""The program and the referee behind `agent.Node`."""
