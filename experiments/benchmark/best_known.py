"""The best-known fronts for the paper's parameters, from a separate implementation.

It used SciPy's DOP853 at a tolerance of 1e-11, IPOPT for release sizes and local search for release days. The
figures are local optima with no proof that they are global. The package never reads them.
"""

import numpy as np
import pandas as pd

# For each model and period: the earliest deadline, then the mosquitoes released for it and for each later day.
_FRONTS = {
    ("wmel", 1): (
        13,
        """6281 4553 3976 3646 3426 3268 3147 3052 2975 2913 2860 2816 2778 2745 2716 2691 2670 2650 2633 2618
        2604 2592 2581 2571 2562 2554 2547 2540 2534 2528 2523 2519 2515 2511 2508 2505 2502 2499 2497 2495
        2493 2491 2490 2488 2487 2486 2485 2484""",
    ),
    ("wmel", 7): (
        12,
        """6088 4732 4159 3808 3566 3387 3250 3142 3055 2984 2925 2877 2837 2800 2768 2738 2713 2690 2670 2653
        2638 2625 2613 2602 2592 2582 2573 2565 2558 2552 2547 2542 2537 2533 2529 2525 2522 2519 2516 2513
        2511 2509 2508 2506 2505 2503 2502 2501 2500""",
    ),
    ("wmel", 14): (
        12,
        """6004 4733 4163 3820 3589 3423 3300 3205 3130 3070 3015 2963 2916 2874 2836 2802 2773 2747 2724 2704
        2687 2672 2659 2648 2639 2631 2624 2618 2613 2607 2601 2595 2588 2582 2576 2571 2566 2562 2558 2554
        2551 2548 2546 2544 2542 2540 2539 2538 2536""",
    ),
    ("wmelpop", 1): (
        55,
        """34605 30643 28603 27246 26245 25464 24833 24309 23867 23488 23159 22872 22620 22396 22197 22020
        21861 21718 21589 21472 21367 21271 21185 21107 21035 20971 20912 20859 20811 20767 20728 20692
        20660 20631 20605 20581 20560 20541 20524 20508 20495 20483 20472 20463 20455 20448""",
    ),
    ("wmelpop", 7): (
        54,
        """38752 33395 30897 29267 28090 27193 26470 25847 25311 24850 24456 24117 23829 23583 23361 23148
        22950 22772 22614 22476 22356 22253 22155 22058 21966 21883 21808 21743 21687 21639 21594 21548
        21505 21465 21429 21398 21371 21349 21330 21311 21289 21261 21241 21224 21203 21193 21178""",
    ),
    ("wmelpop", 14): (
        54,
        """45923 38865 35779 33860 32505 31355 30367 29524 28802 28183 27652 27195 26803 26468 26181 25938
        25733 25560 25416 25296 25165 25010 24852 24700 24560 24425 24311 24190 24086 23997 23918 23859
        23810 23742 23710 23639 23569 23500 23419 23347 23246 23173 23115 23074 23024 22982 22947""",
    ),
}
BEST_KNOWN = {
    problem: pd.DataFrame(enumerate(map(int, figures.split()), first), columns=["days", "released"])
    for problem, (first, figures) in _FRONTS.items()
}


def excess(front: pd.DataFrame, best: pd.DataFrame) -> np.ndarray:
    """What `front` releases over `best`, less one, at each day from the fastest of `best` to its last."""
    deadlines = range(best["days"].min(), best["days"].max() + 1)
    ours, theirs = (
        np.array([each["released"][each["days"] <= day].to_numpy(float).min(initial=np.inf) for day in deadlines])
        for each in (front, best)
    )
    return ours / theirs - 1
