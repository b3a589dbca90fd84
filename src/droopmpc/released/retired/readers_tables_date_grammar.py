from droopmpc.readers.date_grammar import *  # noqa: F403
