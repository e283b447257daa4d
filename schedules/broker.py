"""The Redis broker: its address, Celery's settings for it, and the workers' signs of life."""

import os
from importlib.util import find_spec
from urllib.parse import quote, urlencode

from ifrs17_pipeline.problems import InputError, Problem

PASSWORD_VARIABLE = "IFRS17_BROKER_PASSWORD"
AUTHORITY_VARIABLE = "IFRS17_BROKER_CA"
HEARTBEATS = "ifrs17:worker:"
BEAT_SECONDS, LIFE_SECONDS, ANSWER_SECONDS = 1, 5, 10

CELERY = {
    # Together these keep a busy worker from holding a second part while another worker is idle.
    "task_acks_late": True,
    "worker_prefetch_multiplier": 1,
    # Redis would hand a long part to a second worker after an hour. The run itself sends a lost one again.
    "broker_transport_options": {"visibility_timeout": 86_400, "max_retries": 3, "socket_timeout": ANSWER_SECONDS},
    "redis_socket_timeout": ANSWER_SECONDS,
    "redis_socket_connect_timeout": ANSWER_SECONDS,
    "broker_connection_retry_on_startup": True,
    "broker_connection_max_retries": None,
    "worker_cancel_long_running_tasks_on_connection_loss": False,
}


def require_extra() -> None:
    if not all(map(find_spec, ("dagster_celery", "redis"))):
        fix = "Install it with `pip install '.[cluster]'` in a clone, or remove [cluster] from the settings."
        raise InputError(Problem("A cluster needs the optional extra `cluster`.", fix))


class Broker:
    def __init__(self, address: str) -> None:
        from redis import Redis
        from redis.backoff import NoBackoff
        from redis.retry import Retry

        password = os.environ.get(PASSWORD_VARIABLE)
        self.address = address
        self.url = address.replace("://", f"://:{quote(password, safe='')}@") if password else address
        if address.startswith("rediss://"):
            # Celery checks neither the certificate nor its name unless it is told to.
            trusted = {"ssl_ca_certs": path} if (path := os.environ.get(AUTHORITY_VARIABLE)) else {}
            self.url += "?" + urlencode({"ssl_cert_reqs": "required", "ssl_check_hostname": "true"} | trusted)
        self._redis = Redis.from_url(
            self.url,
            decode_responses=True,
            socket_timeout=ANSWER_SECONDS,
            socket_connect_timeout=ANSWER_SECONDS,
            retry=Retry(NoBackoff(), 1),
        )

    def beat(self, worker: str, task: str) -> None:
        self._redis.set(HEARTBEATS + worker, task, ex=LIFE_SECONDS)

    def tasks(self) -> list[str]:
        """The task that each live worker is on: empty text if it is idle."""
        keys = set(self._redis.scan_iter(f"{HEARTBEATS}*", count=1000))
        return [str(task) for key in keys if (task := self._redis.get(key)) is not None]

    def fault(self) -> str | None:
        """Why it does not answer, if it does not."""
        from redis import RedisError

        try:
            self._redis.ping()
        except RedisError as error:
            return f"the broker {self.address} cannot be used ({str(error).rstrip('.')})"
        return None
