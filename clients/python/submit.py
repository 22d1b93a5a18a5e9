"""Submits an experiment to a coordinator, follows it, and prints its results as JSON.

It needs stubs generated from proto/, as docs/api.md shows.
"""

import argparse
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

import grpc
from google.protobuf.json_format import MessageToJson
from replicarlo.v1.client_pb2 import ResultsPart, Run, RunRequest, SubmitRequest, SubmittedFile
from replicarlo.v1.client_pb2_grpc import ClientServiceStub

PIECE_BYTES = 1 << 20


def connect(access_file: Path) -> grpc.Channel:
    access = tomllib.loads(access_file.read_text(encoding="utf-8"))
    credentials = grpc.composite_channel_credentials(
        grpc.ssl_channel_credentials(access["certificate"].encode()),
        grpc.access_token_call_credentials(access["token"]),
    )
    options = [("grpc.ssl_target_name_override", access["server_name"])]
    return grpc.secure_channel(access["address"], credentials, options)


def submission(experiment: Path, files: list[str]) -> Iterator[SubmitRequest]:
    """The experiment, then its files in pieces, since a message holds at most 4 MiB."""
    yield SubmitRequest(path=experiment.name, text=experiment.read_text(encoding="utf-8"))
    for name in files:
        data = (experiment.parent / name).read_bytes()
        # An empty file still needs its one piece.
        for start in range(0, max(len(data), 1), PIECE_BYTES):
            piece = SubmittedFile(path=name, data=data[start : start + PIECE_BYTES])
            yield SubmitRequest(files=[piece])


def compute(client: ClientServiceStub, messages: list[SubmitRequest]) -> ResultsPart:
    queued = client.Submit(iter(messages))
    for notice in queued.notices:
        print(notice, file=sys.stderr)

    run = queued.run
    request = RunRequest(run=run.id)
    for run in client.Watch(request):
        print(f"{run.done} of {run.total} {run.reason}".rstrip(), file=sys.stderr)
    if run.state != Run.STATE_COMPLETE:
        sys.exit(f"the run ended in {Run.State.Name(run.state)}")

    results = ResultsPart()
    for part in client.Results(request):
        results.MergeFrom(part)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("access", type=Path, help="the coordinator's client.access")
    parser.add_argument("experiment", type=Path)
    parser.add_argument("files", nargs="*", help="the files that it names, spelt as it does")
    arguments = parser.parse_args()
    try:
        # Read beforehand, since grpc hides an error that an iterator of requests raises.
        messages = list(submission(arguments.experiment, arguments.files))
        with connect(arguments.access) as channel:
            results = compute(ClientServiceStub(channel), messages)
    except OSError as error:
        sys.exit(str(error))
    except grpc.RpcError as error:
        sys.exit(f"{error.code().name}: {error.details()}")
    print(MessageToJson(results, always_print_fields_with_no_presence=True))


if __name__ == "__main__":
    main()
