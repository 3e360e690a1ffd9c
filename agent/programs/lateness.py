"""How the fast methods allow for posts that miss their deadline.

A late post answers last round's prices, and that lag turns the iteration's spiral outwards, however
small its steps. Links that look further ahead undo the lag, and smaller steps keep that stable.
"""

FORESIGHT = 4.0
INERTIA = 8.0


def allow_for(late: float, inertia: float, foresight: float = 1.0) -> tuple[float, float]:
    """Return the inertia and the foresight for when this part of the posts is late."""
    return inertia * (1 + INERTIA * late), foresight + FORESIGHT * late
