"""The system's OpenSSH client, so that the user's own config, keys and jump hosts apply."""

from launcher.hosts.local import find_tool
from launcher.hosts.remote import Remote
from launcher.model.settings.cluster import Login

# ssh keeps the first value that it is given, so the user's options stand between these.
REQUIRED = ["-o", "RemoteCommand=none"]
DEFAULTS = ["-T", "-o", "BatchMode=yes", "-o", "ConnectTimeout=15"]

_DROPPED = ("_exchange_identification", "Connection closed by", "Connection reset by")
# What ssh says first when a jump host drops the connection for a lasting reason.
_LASTING = ("open failed", "denied", "Host key", "resolve", "refused", "No route", "timed out")


class Ssh(Remote):
    hello_seconds = 25.0
    most_starting = 8  # by default an sshd, such as a jump host's, drops logins beyond 10 at once

    def host_command(self, host: str) -> list[str]:
        user, machine, port = Login.of(host)
        options = [*REQUIRED, *(["-p", str(port)] if port else []), *self.settings.ssh_options]
        target = f"{user}@{machine}" if user else machine
        script = self.host_script(self.settings.python)
        return [find_tool("ssh", "openssh-client"), *options, *DEFAULTS, "--", target, script]

    def was_turned_away(self, last_words: str) -> bool:
        is_lasting = any(sign in last_words for sign in _LASTING)
        return not is_lasting and any(sign in last_words for sign in _DROPPED)
