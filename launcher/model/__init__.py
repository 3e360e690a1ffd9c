"""The plain data that every layer shares: settings, instances, flows, results and errors."""
