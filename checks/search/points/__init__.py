"""The points that a formula is tried at: where they may lie, which to take, and how to show one."""
