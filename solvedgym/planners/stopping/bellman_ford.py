"""Bellman-Ford relaxation for the energy problem, on the rows of `big_integers`."""

from solvedgym.core.types import Array
from solvedgym.planners.stopping.big_integers import above, add

LOOSE = -1  # the depth of a vertex whose margin is sure to rise again


def relax(
    first: Array,
    sources: Array,
    weights: Array,
    margins: Array,
    chosen: Array,
    tree: Array,
    queue: Array,
    waiting: Array,
    head: int,
    size: int,
    allowance: int,
) -> tuple[int, int]:
    """Bellman-Ford, backwards along edges that are sorted by target, with margins capped at 0.

    The chosen edges form a forest, whose rows in `tree` are (depth, before, after, parent) with the
    vertices linked in preorder. When a margin rises, the vertices that hang on it come loose (Tarjan's
    subtree disassembly). That saves scanning them, and shows at once when an edge closes a gaining cycle.
    The last row of `margins` is scratch space, and the last of `tree` heads the list.

    Returns the queue's head and size, once it is empty or `allowance` edges have been scanned.
    """
    count, limbs, scanned = len(queue), margins.shape[1], 0

    while size and scanned < allowance:
        target = queue[head]
        head, size = (head + 1) % count, size - 1
        waiting[target] = False
        if tree[target, 0] == LOOSE:
            continue
        scanned += first[target + 1] - first[target]
        for edge in range(first[target], first[target + 1]):
            source = sources[edge]
            if margins[source, 0] >= 0:
                continue
            add(margins, count, margins, target, weights, edge)
            if not above(margins, count, margins, source):
                continue

            depth = tree[source, 0]
            if depth != LOOSE:
                before, after = tree[source, 1], tree[source, 2]
                while tree[after, 0] > depth:
                    tree[after, 0] = LOOSE
                    after = tree[after, 2]
                tree[source, 0], tree[before, 2], tree[after, 1] = LOOSE, after, before
            chosen[source] = edge
            closes = tree[target, 0] == LOOSE
            raised, parent = source, target
            if closes:  # no prefix of the cycle is negative from its vertex of highest margin
                vertex = target
                while vertex != source:
                    if above(margins, vertex, margins, raised):
                        raised = vertex
                    vertex = tree[vertex, 3]
            free = closes or margins[count, 0] >= 0
            for limb in range(limbs):
                margins[raised, limb] = 0 if free else margins[count, limb]
            if free:
                parent = count
            after = tree[parent, 2]
            tree[raised, 0] = 0 if free else tree[parent, 0] + 1
            tree[raised, 1], tree[raised, 2], tree[raised, 3] = parent, after, parent
            tree[parent, 2] = tree[after, 1] = raised
            if not waiting[raised]:
                queue[(head + size) % count] = raised
                waiting[raised], size = True, size + 1
            if closes:
                break
    return head, size
