from app.broker import Broker


def test_each_ring_leaves_one_message(redis):
    redis.flush()
    broker = Broker(redis.url)
    assert broker.backlog() == 0
    assert broker.ring("a")
    assert broker.ring("b")
    assert broker.backlog() == 2


def test_an_outage_is_reported_and_then_forgotten(redis):
    broker = Broker(redis.url)
    assert broker.ring("a")
    redis.stop()
    try:
        assert not broker.ring("b")
        assert not broker.is_up()
    finally:
        redis.start()
    assert broker.is_up()
    assert broker.ring("c")
    assert broker.backlog() == 1


def test_without_a_url_no_message_goes_out():
    assert not Broker(None).ring("a")
