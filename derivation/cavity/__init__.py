"""From messages on the edges of a dense graph to an iteration on its nodes.

Matrix entries are of order ε = 1/√N, so a message differs from its node's value by O(ε), and each
sum has 1/ε² terms. Orders here are powers of ε: an entry has order 1, and N has order −2.
"""


class NotReducible(Exception):
    """The expansion does not apply. The message is a sentence that says why."""
