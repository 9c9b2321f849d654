"""The compiled part of data-centre placement.

`queues` has the formulas and `routes` the paths. `traffic` keeps the objectives of the placement in `state`
up to date, `replicas` changes it, and the searches call `building` and `local_search`.
"""
