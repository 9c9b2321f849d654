"""The compiled part of scheduling: `decoder` turns a plan into times, `variation` and `tabu` change plans."""
