"""The tests: what each node adds to the tree's answer, and how the sink decides from the total.

`contract.py` says what a test is. `threshold.py` is the paper's, and the shortest to read. All the others that decide
on one snapshot are the one `permutation.py`, built from three components:

    neighbourhoods (`discovery/neighbourhoods.py`)   by hops, or by budget
    a sampler                                        `set_sampler.py` or `rank_sampler.py`
    statistics                                       `max_t.py`, `lean.py`, `multiscale.py` or `score_sum.py`
"""
