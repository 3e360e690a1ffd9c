"""The system's OpenSSH client, so that the user's own config, keys and jump hosts apply."""

import shlex

from launcher.hosts.local import find_tool
from launcher.hosts.remote import Remote

# ssh keeps the first value that it is given, so the user's options override these.
DEFAULTS = ["-T", "-o", "BatchMode=yes", "-o", "ConnectTimeout=15"]


class Ssh(Remote):
    hello_seconds = 25.0

    def host_command(self, host: str) -> list[str]:
        ssh = find_tool("ssh", "openssh-client")
        # The remote shell gets quoted words, and starts in the home folder.
        words = [word.removeprefix("~/") for word in self.remote_command()]
        return [ssh, *self.settings.ssh_options, *DEFAULTS, "--", host, f"exec {shlex.join(words)}"]
