"""Uses the MinIO server of the `s3` option that it is given as JSON, and answers commands until stdin closes."""

import io
import json
import sys
from concurrent.futures import ThreadPoolExecutor

import boto3
import pyarrow as pa
import pyarrow.parquet as pq

options = json.loads(sys.argv[1])


def client(service):
    return boto3.client(
        service,
        "us-east-1",
        endpoint_url=options["endpoint"],
        aws_access_key_id=options["credentials"]["accessKeyId"],
        aws_secret_access_key=options["credentials"]["secretAccessKey"],
    )


s3 = client("s3")
s3.create_bucket(Bucket="data")


def put(files):
    """Stores for each key a file whose ids run from a start to an end."""
    for key, (start, end) in files.items():
        sink = io.BytesIO()
        pq.write_table(pa.table({"id": pa.array(range(start, end), pa.int32())}), sink, row_group_size=50_000)
        s3.put_object(Bucket="data", Key=key, Body=sink.getvalue())


def touch(keys):
    with ThreadPoolExecutor(10) as pool:
        list(pool.map(lambda key: s3.put_object(Bucket="data", Key=key), keys))


def describe(key):
    stored = s3.get_object(Bucket="data", Key=key)
    ids = pq.read_table(io.BytesIO(stored["Body"].read()))["id"].to_numpy()
    return {"rows": len(ids), "sum": int(ids.sum()), "isMultipart": "-" in stored["ETag"]}


def uploads(key):
    return len(s3.list_multipart_uploads(Bucket="data", Prefix=key).get("Uploads", []))


def scoped(prefix):
    """Temporary credentials that may use and list only what lies under a prefix."""
    statements = [
        {"Effect": "Allow", "Action": ["s3:*"], "Resource": [f"arn:aws:s3:::data/{prefix}*"]},
        {
            "Effect": "Allow",
            "Action": ["s3:ListBucket"],
            "Resource": ["arn:aws:s3:::data"],
            "Condition": {"StringLike": {"s3:prefix": [f"{prefix}*"]}},
        },
    ]
    policy = json.dumps({"Version": "2012-10-17", "Statement": statements})
    given = client("sts").assume_role(RoleArn="arn:minio:iam:::role/any", RoleSessionName="test", Policy=policy)
    keys = given["Credentials"]
    return {"accessKeyId": keys["AccessKeyId"], "secretAccessKey": keys["SecretAccessKey"], "sessionToken": keys["SessionToken"]}


for line in sys.stdin:
    name, argument = json.loads(line)
    print(json.dumps(globals()[name](argument)), flush=True)
