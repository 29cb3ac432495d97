"""What the exit status of a command means."""

HOLDS, FAILS, BAD_INPUT, UNDECIDED = 0, 1, 2, 3
# A shell gives these to a program that SIGINT or SIGPIPE ends.
INTERRUPTED, PIPE_CLOSED = 130, 141
