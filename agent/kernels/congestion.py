"""What a bidder pays for an arc's load."""

from agent.kernels import kernel

# A slight cost just below the target steers traffic to where there is room.
CROWDED, CROWDING = 0.9, 0.01


@kernel
def added_cost(level: float, rise: float, weight: float) -> float:
    """Return the cost of raising an arc's level, which is its utilisation over the target."""
    return weight * (_congestion(level + rise) - _congestion(level))


@kernel
def _congestion(level: float) -> float:
    crowded = max(0.0, level - CROWDED)
    return max(0.0, level - 1) + CROWDING * crowded * crowded
