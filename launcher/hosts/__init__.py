"""Where agents run. The launchers differ only in how they start `python -m agent.host`."""

from launcher.hosts.local import Cluster
from launcher.settings import Config

__all__ = ["Cluster", "cluster_for"]


def cluster_for(config: Config) -> Cluster:
    return Cluster(config.cluster)
