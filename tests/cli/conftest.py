import json
import shlex

import pytest

from mdakit_pointproc.cli import main


@pytest.fixture
def pointproc(ion_files, tmp_path, monkeypatch, capsys):
    """Run a command line in a scratch folder; ION stands for the ion pair's files."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        line = line.replace("ION", shlex.join(["-s", ion_files[0], "-f", ion_files[1]]))
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def as_json(pointproc):
    def run(line):
        status, out, err = pointproc(f"{line} --json")
        assert status == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return run
