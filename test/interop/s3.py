"""Starts moto's S3 server on loopback, fills it, and answers commands until stdin closes."""

import io
import json
import logging
import sys

import boto3
import pyarrow as pa
import pyarrow.parquet as pq
from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from moto import settings
from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from moto.server import ThreadedMotoServer

ODD_NAMES = ["a b", "a+b", "50%", "%41", "a&b=c", "what?", "#1", "é日本😀", "<it's>", "(a)*!~", "a//b"]


def parquet(ids):
    sink = io.BytesIO()
    pq.write_table(pa.table({"id": pa.array(ids, pa.int32())}), sink, row_group_size=50_000)
    return sink.getvalue()


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"


def client(service):
    return boto3.client(service, "us-east-1", endpoint_url=endpoint, aws_access_key_id="a", aws_secret_access_key="b")


client("s3").create_bucket(Bucket="data")
store = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
store.put_object("data", "large", parquet(range(200_000)))
for i in range(1005):
    store.put_object("data", f"many/{i:04}.parquet", parquet([i]))
for i, name in enumerate(ODD_NAMES):
    store.put_object("data", f"odd/{name}/{name}", parquet([i]))
for year in range(3):
    store.put_object("data", f"years/year={year}/part.parquet", parquet([year]))

iam = client("iam")
iam.create_user(UserName="reader")
policy = {"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:*", "Resource": "*"}]}
iam.put_user_policy(UserName="reader", PolicyName="read", PolicyDocument=json.dumps(policy))
key = iam.create_access_key(UserName="reader")["AccessKey"]
credentials = {"accessKeyId": key["AccessKeyId"], "secretAccessKey": key["SecretAccessKey"]}
presigned = client("s3").generate_presigned_url("get_object", {"Bucket": "data", "Key": "large"})
print(json.dumps({"endpoint": endpoint, "credentials": credentials, "presigned": presigned, "oddNames": ODD_NAMES}), flush=True)


def signature(request):
    signed = AWSRequest("GET", request["url"], headers=request["headers"])
    signed.context["timestamp"] = request["headers"]["x-amz-date"]
    auth = S3SigV4Auth(Credentials("id", request["secret"]), "s3", request["region"])
    return auth.signature(auth.string_to_sign(signed, auth.canonical_request(signed)), signed)


for line in sys.stdin:
    command = json.loads(line)
    if "sign" in command:
        print(json.dumps([signature(request) for request in command["sign"]]), flush=True)
    elif "uploads" in command:
        uploads = client("s3").list_multipart_uploads(Bucket="data").get("Uploads", [])
        print(json.dumps([upload["Key"] for upload in uploads]), flush=True)
    elif "describe" in command:
        stored = client("s3").get_object(Bucket="data", Key=command["describe"])
        table = pq.read_table(io.BytesIO(stored["Body"].read()))
        facts = {"rows": len(table), "last": table.slice(len(table) - 1).to_pylist()[0]}
        facts["types"] = [str(field.type) for field in table.schema]
        print(json.dumps({**facts, "isMultipart": "-" in stored["ETag"]}), flush=True)
    else:
        settings.INITIAL_NO_AUTH_ACTION_COUNT = 0 if command["checksSignatures"] else float("inf")
        print("null", flush=True)
server.stop()
