import json

from typer.testing import CliRunner

from dwsm.cli import app


def dwsm_command(*arguments, status=0):
    outcome = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


def dwsm_json(*arguments):
    return json.loads(dwsm_command(*arguments, "--json").stdout)


def dwsm_error(*arguments):
    return dwsm_command(*arguments, status=2).stderr


def mentions(warnings, *words):
    """Whether one warning holds all the words."""
    return any(all(word in text for word in words) for text in warnings)
