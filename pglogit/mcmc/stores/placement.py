"""Share partitions out among workers: a round trip lasts as long as the busiest one takes."""

from collections.abc import Mapping, Sequence

_SLACK = 0.05  # above its share, which a worker may keep rather than have moved


def balanced(holders: Sequence[str], sizes: Sequence[int], threads: Mapping[str, int]) -> list[str]:
    """A worker for each partition: the one that holds it, unless a move is worth its transfer."""
    share = sum(sizes) / sum(threads.values())
    loads, chosen, spare = dict.fromkeys(threads, 0), list(holders), []
    for i in sorted(range(len(sizes)), key=lambda i: -sizes[i]):
        worker = holders[i]
        if worker in threads and loads[worker] + sizes[i] <= share * threads[worker] * (1 + _SLACK):
            loads[worker] += sizes[i]
        else:
            spare.append(i)
    for i in spare:
        time = {worker: (loads[worker] + sizes[i]) / threads[worker] for worker in threads}
        chosen[i] = min(time, key=lambda worker: (time[worker], worker != holders[i]))
        loads[chosen[i]] += sizes[i]
    return chosen
