"""Jobs on Celery workers, with Redis as the broker.

A message only says "look at this job". The job's state lives in three Redis keys:

- the record holds the job, its queue, the attempts so far and, if it failed, the problem;
- the lease is held by the worker that runs it, holds the progress, and lapses if not renewed;
- the ticket says that a message is on its way, and lapses too.

Whoever finds a record with neither a lease nor a ticket sends a new message. So a lost message or
a dead worker delays a job by seconds, and a message that arrives twice does nothing. Celery's own
redelivery could not do this: its visibility timeout is no heartbeat.

Each solver version has queues of its own, and a worker takes none of a later version's. Release 0.1
had one set of queues, and its records have the fields `spec` and `lane`. Ours avoid those two
names, so that a replica of 0.1 cannot revive one of our jobs on a worker of 0.1.
"""
