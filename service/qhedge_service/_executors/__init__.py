"""Where jobs run: a local pool of processes, or Celery workers."""
