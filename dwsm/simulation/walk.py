"""Visits the segments in their computational sequence, passing each what its tributaries gave."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from dwsm.model.network import Network

Flow = TypeVar("Flow")

_BATCHES_PER_THREAD = 4


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def walk(network: Network, route: Callable[[int, list[Flow]], Flow], threads: int) -> None:
    """A flow is dropped once the segment below has used it.

    Separate branches run on separate threads. Inflows always come in the network's own order, so
    the results are the same to the last bit for any number of threads.
    """
    waiting: dict[int, Flow] = {}

    def visit(indices: Sequence[int]) -> None:
        for index in indices:
            waiting[index] = route(index, [waiting.pop(source) for source in network.upstream[index]])

    if threads == 1:
        visit(network.sequence)
        return
    batches, trunk = _branches(network, max(len(network.sequence) // (_BATCHES_PER_THREAD * threads), 1))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(visit, batches))
    visit(trunk)


def _branches(network: Network, size: int) -> tuple[list[list[int]], list[int]]:
    """Batches of whole branches, each of about `size` segments, and the trunk that they drain to."""
    batches: list[list[int]] = [[]]
    trunk = []
    for index in network.sequence:
        if network.branch_sizes[index] > size:
            trunk.append(index)
            continue
        batches[-1].append(index)
        if len(batches[-1]) >= size and network.branch_sizes[network.receivers[index]] > size:
            batches.append([])
    return batches, trunk
