"""Asks Google's and Beam's own Python packages about Dataflow's API. Reads JSON from stdin, and prints JSON."""
import base64
import json
import sys
from urllib.parse import parse_qsl, urlsplit

import apache_beam.runners.dataflow.internal.apiclient as apiclient
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.portability.api import beam_runner_api_pb2
from apache_beam.runners.dataflow.dataflow_runner import DataflowRunner
from google.api_core import path_template
from google.cloud import dataflow_v1beta3 as api
from google.protobuf import json_format

JOBS = api.services.jobs_v1_beta3.transports.rest_base._BaseJobsV1Beta3RestTransport
MESSAGES = api.services.messages_v1_beta3.transports.rest_base._BaseMessagesV1Beta3RestTransport
METHODS = {
    'CreateJob': JOBS,
    'GetJob': JOBS,
    'UpdateJob': JOBS,
    'ListJobs': JOBS,
    'ListJobMessages': MESSAGES,
}


def identify(call):
    """The name of the method that a call is a valid request for, or what is wrong with it."""
    url = urlsplit(call['url'])
    for name, transport in METHODS.items():
        for rule in getattr(transport, '_Base' + name)._get_http_options():
            if rule['method'] == call['method'].lower() and path_template.validate(rule['uri'], url.path):
                fields = dict(parse_qsl(url.query))
                if call['body'] is not None:
                    fields[rule.get('body', 'a body')] = call['body']
                try:
                    json_format.ParseDict(fields, getattr(api, name + 'Request').pb()())
                    return name
                except json_format.ParseError as error:
                    return str(error)
    return 'no such method'


def dry_run(job):
    """The request that Beam's SDK writes for a pipeline. It stages the files, and submits nothing."""
    options = PipelineOptions(job['flags'] + ['--dry_run=true', '--no_auth'])
    pipeline = beam_runner_api_pb2.Pipeline.FromString(base64.b64decode(job['pipeline']))
    description = DataflowRunner().run_pipeline(None, options, pipeline).job
    apiclient.DataflowApplicationClient(options).create_job_description(description)
    return json.loads(description.json())


given = json.load(sys.stdin)
json.dump({'methods': [identify(call) for call in given['calls']], 'jobs': [dry_run(job) for job in given['jobs']]}, sys.stdout)
