"""Files that are kept outside the book: in an S3-compatible store, or in another folder."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn, Protocol

from ifrs17_pipeline.intake.stamps import stamp
from ifrs17_pipeline.problems import CloseError, InputError, Problem
from ifrs17_pipeline.settings.sources import SourceSettings

CONNECT_SECONDS, READ_SECONDS, TRIES = 10, 60, 3
CREDENTIALS = "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
REFUSED = ("AccessDenied", "InvalidAccessKeyId", "SignatureDoesNotMatch", "ExpiredToken", "InvalidToken", "403")


class Store(Protocol):
    def versions(self, folder: str, start: str) -> dict[str, str]:
        """The files in or below a folder whose paths within it start so, each with a mark that changes when it does."""

    def copy(self, path: str, target: Path) -> None: ...


class Disk:
    def __init__(self, root: Path) -> None:
        self._root = root

    def versions(self, folder: str, start: str) -> dict[str, str]:
        top, found = self._root / Path(folder).expanduser(), dict[str, str]()
        for first in (path for path in top.iterdir() if path.name.startswith(start)):
            walked = (
                os.walk(first, onerror=_raise, followlinks=True) if first.is_dir() else [(str(top), [], [first.name])]
            )
            paths = (Path(place, name) for place, _, names in walked for name in names)
            found |= {path.relative_to(top).as_posix(): str(stamp(path)) for path in paths}
        return found

    def copy(self, path: str, target: Path) -> None:
        shutil.copyfile(self._root / Path(path).expanduser(), target)


class Bucket:
    """Its credentials are found as by any AWS client. No message repeats the store's words, which may quote them."""

    def __init__(self, name: str, source: SourceSettings) -> None:
        try:
            import boto3
            from botocore.config import Config
        except ImportError:
            raise InputError(Problem("S3 needs boto3.", "Install ifrs17-pipeline with the extra `sources`.")) from None
        retries = {"mode": "standard"} | ({} if "AWS_MAX_ATTEMPTS" in os.environ else {"total_max_attempts": TRIES})
        config = Config(connect_timeout=CONNECT_SECONDS, read_timeout=READ_SECONDS, retries=retries)
        self._name = name
        with self._answering():
            session = boto3.Session(region_name=source.region)
            self._client = session.client("s3", endpoint_url=source.endpoint, config=config)

    def versions(self, folder: str, start: str) -> dict[str, str]:
        with self._answering():
            pages = self._client.get_paginator("list_objects_v2").paginate(Bucket=self._name, Prefix=folder + start)
            found = [each for page in pages for each in page.get("Contents", []) if not each["Key"].endswith("/")]
        return {
            each["Key"].removeprefix(folder): f"{each['ETag']} {each['Size']} {each['LastModified']}" for each in found
        }

    def copy(self, path: str, target: Path) -> None:
        """The client raises if a reply ends before its stated length."""
        with self._answering(), target.open("wb") as file:
            shutil.copyfileobj(self._client.get_object(Bucket=self._name, Key=path)["Body"], file, 2**20)

    @contextmanager
    def _answering(self) -> Iterator[None]:
        from botocore import exceptions as faults
        from urllib3.exceptions import HTTPError

        try:
            yield
        except (faults.NoCredentialsError, faults.PartialCredentialsError, faults.ProfileNotFound):
            raise InputError(Problem("there are no credentials for the store.", CREDENTIALS)) from None
        except faults.ClientError as error:
            code = error.response.get("Error", {}).get("Code", "")
            fix = "Check the credentials, and that they may list and read it." if code in REFUSED else ""
            raise CloseError(f"The store answered {code} for the bucket {self._name}. {fix}") from None
        except (faults.ConnectionError, faults.HTTPClientError, faults.IncompleteReadError, HTTPError) as error:
            reason = (
                "the connection could not be made"
                if isinstance(error, faults.ConnectionError)
                else "the reply was cut off"
            )
            raise CloseError(f"The store failed: {reason} ({type(error).__name__}).") from None
        except (faults.BotoCoreError, ValueError) as error:
            fix = "Check the bucket's name, the endpoint, the region and the credentials."
            raise CloseError(f"The store cannot be used ({type(error).__name__}). {fix}") from None


def _raise(error: OSError) -> NoReturn:
    raise error
