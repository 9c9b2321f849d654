"""Ending the real HiGHS with a signal."""

from solvers.milp import highs


def end_highs(monkeypatch, how):
    """Each process gets the signal as it is taken for a solve. Returns a list that collects them."""
    take_child = highs._take_child
    ended = []

    def doomed():
        ended.append(take_child())
        ended[-1].process.send_signal(how)
        return ended[-1]

    monkeypatch.setattr(highs, "_take_child", doomed)
    return ended
