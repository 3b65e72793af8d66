"""Picks one of many by its weight, in a time that grows as the logarithm of their number."""


class SumTree:
    def __init__(self, weights: list[float]) -> None:
        self.leaves = 1 << (len(weights) - 1).bit_length()
        self.nodes = nodes = [0.0] * self.leaves + weights + [0.0] * (self.leaves - len(weights))
        for node in range(self.leaves - 1, 0, -1):
            nodes[node] = nodes[2 * node] + nodes[2 * node + 1]

    @property
    def total(self) -> float:
        return self.nodes[1]

    def set(self, index: int, weight: float) -> None:
        nodes, node = self.nodes, self.leaves + index
        nodes[node] = weight
        while node := node >> 1:
            nodes[node] = nodes[2 * node] + nodes[2 * node + 1]

    def pick(self, share: float) -> int:
        nodes, node, point = self.nodes, 1, share * self.total
        while node < self.leaves:
            node *= 2
            if point >= nodes[node] and nodes[node + 1]:
                point, node = point - nodes[node], node + 1
        return node - self.leaves
