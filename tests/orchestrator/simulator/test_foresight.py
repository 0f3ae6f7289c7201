from skylease_orchestrator.cli import main
from skylease_orchestrator.trace.reader import Trace


def test_fitting_on_other_cores_changes_no_byte(tmp_path):
    crash = "--set=faults.outages=[{agent='station-1',start_s=60,end_s=100}]"

    def messages(jobs):
        out = tmp_path / str(jobs)
        assert main(["simulate", f"--jobs={jobs}", f"--out={out}", crash]) == 0
        with Trace.open(out) as trace:
            return list(trace.rows("SELECT * FROM messages"))

    assert messages(2) == messages(1)
