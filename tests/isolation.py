"""Running servers that listen on the host's name, in a network that has only loopback."""

import os

#: Put before a command. Whatever it leaves running ends with it.
ISOLATED = ["unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
ISOLATED += ["--map-root-user"] * (os.geteuid() != 0)
ISOLATED += ["sh", "-c", 'PATH="$PATH:/usr/sbin"; ip link set lo up && hostname localhost && "$@"', "sh"]
