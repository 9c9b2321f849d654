"""The limits on sums as arrays."""

import numpy as np

from solvers.chains.arrays.amounts import limits, numbers
from solvers.chains.arrays.events import instance_prices, prices_of
from solvers.chains.arrays.terms import Terms
from solvers.chains.kernels.data.events import Events
from solvers.chains.kernels.data.problem import UNLIMITED, Limits, Supply


def limit_arrays(terms: Terms, events: Events, supply: Supply) -> Limits:
    """Builds the arrays of the limits on sums. The least costs of routes stay 0 until a search bounds them."""
    ceilings = {terms[each.name]: most for each, most in terms.ceilings.items() if not each.is_one_maximum()}
    by_request = (len(ceilings), len(events.request_rejected.coefficient))
    arrays = Limits(
        terms=numbers(ceilings),
        most=limits(ceilings.values()),
        of_instance=np.zeros((len(ceilings), *supply.allows.shape)),
        of_server=np.zeros((len(ceilings), len(supply.node))),
        of_route=np.zeros(by_request),
        of_rejection=np.zeros(by_request),
        see_peaks=not set(ceilings).isdisjoint(events.maximum_risen.terms),
    )
    for limit, term in enumerate(ceilings):
        arrays.of_instance[limit] = instance_prices(events, supply, term)
        arrays.of_server[limit] = prices_of(events.server_used, term)
        arrays.of_rejection[limit] = prices_of(events.request_rejected, term)
        if term in events.refunded:  # the rest of the request may earn back what one step adds
            arrays.of_route[limit] = -UNLIMITED
    return arrays
