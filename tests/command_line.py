"""Running a command as it is typed."""

import shlex

from click.testing import CliRunner

from thermid.cli import main


def run(line, status=0):
    done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done
