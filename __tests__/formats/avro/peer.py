"""Apache Avro's own library, as the other reader and writer.

    peer.py write FOLDER      writes rows of every type with each codec, as FOLDER/CODEC.avro
    peer.py check FILE...     fails unless each file has those rows
"""
import datetime as dt
import decimal
import json
import sys
import uuid

import avro.datafile
import avro.io
import avro.schema


def logical(base, name, **more):
    return {"type": base, "logicalType": name, **more}


COLUMNS = {
    "id": "int",
    "big": "long",
    "ratio": "double",
    "note": ["null", "string"],
    "flag": "boolean",
    "raw": "bytes",
    "state": {"type": "enum", "name": "State", "symbols": ["OPEN", "PAID"]},
    "price": logical("bytes", "decimal", precision=30, scale=2),
    "fee": logical("fixed", "decimal", size=4, precision=6, scale=3) | {"name": "Fee"},
    "day": logical("int", "date"),
    "clock": logical("long", "time-micros"),
    "seen": logical("long", "timestamp-millis"),
    "at": logical("long", "timestamp-micros"),
    "key": logical("string", "uuid"),
    "tags": {"type": "map", "values": {"type": "array", "items": ["long", "null"]}},
    "place": {"type": "record", "name": "Place", "fields": [{"name": "last", "type": ["null", "State"]}]},
}
SCHEMA = {"type": "record", "name": "shop.Order", "fields": [{"name": n, "type": t} for n, t in COLUMNS.items()]}
COUNT = 600


def row(n):
    return {
        "id": n,
        "big": -(2**63) + n,
        "ratio": n / 4,
        "note": "é😀" * 100 if n % 2 else None,
        "flag": n % 2 == 1,
        "raw": bytes([0, n % 256]),
        "state": ["OPEN", "PAID"][n % 2],
        "price": decimal.Decimal("-12345678901234567890.25") + n,
        "fee": decimal.Decimal("-1.280"),
        "day": dt.date(1969, 12, 31) + dt.timedelta(n),
        "clock": dt.time(23, 59, 59, 999999),
        "seen": dt.datetime(2024, 3, 1, 9, 0, 0, 5000, dt.timezone.utc),
        "at": dt.datetime(1969, 12, 31, 23, 59, 59, 999999, dt.timezone.utc),
        "key": str(uuid.UUID(int=n)),
        "tags": {"b": [n, None], "2": [], "__proto__": [1]},
        "place": {"last": "PAID" if n % 2 else None},
    }


def write(folder):
    for codec in ["null", "deflate", "snappy", "zstandard", "bzip2"]:
        schema = avro.schema.parse(json.dumps(SCHEMA))
        with avro.datafile.DataFileWriter(open(f"{folder}/{codec}.avro", "wb"), avro.io.DatumWriter(), schema, codec) as file:
            for n in range(COUNT):
                file.append(row(n))
                if n % 100 == 0:
                    file.flush()


def check(*paths):
    for path in paths:
        with avro.datafile.DataFileReader(open(path, "rb"), avro.io.DatumReader()) as file:
            rows = [found | {"key": str(found["key"])} for found in file]
        assert len(rows) == COUNT, (path, len(rows))
        for n, found in enumerate(rows):
            assert found == row(n), (path, found, row(n))


{"write": write, "check": check}[sys.argv[1]](*sys.argv[2:])
