from droopmpc.readers.sheets import *  # noqa: F403
