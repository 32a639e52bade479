"""The parts of `benchmark.py`.

To add a way to run streamrank, extend `streamrank.RANK_CASES`. To add a peer, write a module with
a `measure` function like `gap.measure` and list it in `benchmark.chosen_tools`. To add a floor,
extend `floors.FLOORS`.
"""
