"""Picks one of many items by its weight, in a time that grows as the logarithm of their number."""


class SumTree:
    """A binary tree whose leaves are the weights, and whose other nodes each hold the sum of their two children.

    The root is `nodes[1]`, and the children of node i are 2i and 2i + 1.
    """

    def __init__(self, weights: list[float]) -> None:
        self.first_leaf = 2 ** (len(weights) - 1).bit_length()  # also the number of leaves
        padding = [0.0] * (self.first_leaf - len(weights))
        nodes = [0.0] * self.first_leaf + weights + padding
        for node in reversed(range(1, self.first_leaf)):
            nodes[node] = nodes[2 * node] + nodes[2 * node + 1]
        self.nodes = nodes

    @property
    def total(self) -> float:
        """The sum of all the weights."""
        return self.nodes[1]

    def set(self, index: int, weight: float) -> None:
        """Change the weight of one item."""
        nodes = self.nodes
        node = self.first_leaf + index
        nodes[node] = weight
        while node > 1:
            node //= 2
            nodes[node] = nodes[2 * node] + nodes[2 * node + 1]

    def pick(self, draw: float) -> int:
        """Return the index of the item on which a uniform number between 0 and 1 falls."""
        nodes = self.nodes
        point = draw * nodes[1]
        node = 1
        while node < self.first_leaf:
            node *= 2
            if point >= nodes[node] and nodes[node + 1]:  # rounding must not lead to a child with no weight
                point -= nodes[node]
                node += 1
        return node - self.first_leaf
