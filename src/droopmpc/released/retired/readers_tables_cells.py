from droopmpc.readers.cells import *  # noqa: F403
