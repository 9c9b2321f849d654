"""First-come queues in which calls that deploy wait for each other, across all API processes.

The queues only avoid wasted searches. Correctness depends on the row locks, not on the queues.
"""

from datetime import timedelta

from sqlalchemy import Connection, delete, func, insert, select, update

from app.store.columns import database_time
from app.store.tables import turns

TICKET_LIFE = timedelta(seconds=6)  # how long a queue waits for a process that has died


def join(connection: Connection, queue: str) -> int:
    moment = database_time(connection)
    connection.execute(delete(turns).where(turns.c.expires_at < moment - TICKET_LIFE))
    ticket = insert(turns).values(queue=queue, expires_at=moment + TICKET_LIFE).returning(turns.c.ticket)
    return int(connection.execute(ticket).scalar_one())


def count_ahead(connection: Connection, queue: str, ticket: int) -> int:
    ahead = turns.c.queue == queue, turns.c.ticket < ticket, turns.c.expires_at > database_time(connection)
    return connection.execute(select(func.count()).where(*ahead)).scalar_one()


def renew(connection: Connection, ticket: int) -> None:
    end = database_time(connection) + TICKET_LIFE
    connection.execute(update(turns).where(turns.c.ticket == ticket).values(expires_at=end))


def leave(connection: Connection, ticket: int) -> None:
    connection.execute(delete(turns).where(turns.c.ticket == ticket))
