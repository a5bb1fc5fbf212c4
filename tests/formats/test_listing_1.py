"""A run of format 2 that ends in a listing line of version 1. Never remake listing-v1.tar.xz."""

from pytest import approx

from instrlab import analyse_run, verify_files
from instrlab.archive.entry import summarise
from tests.support.stores import latest_analysis, unpack


def test_it_is_listed_verified_and_gives_its_stored_results(tmp_path):
    path = unpack("listing-v1", tmp_path) / "run.h5"
    assert b"\ninstrlab listing 1 " in path.read_bytes()
    listed = summarise(path, journalled=False)
    assert (listed["status"], listed["serial"], listed["passed"]) == ("complete", "W-1041", True)
    assert not any(finding.damage for finding in verify_files([path]))
    now = {result.key: result for result in analyse_run(path, store=False).report.results}
    for then in latest_analysis(path).results:
        assert now[then.key].value == approx(then.value, rel=0, abs=0.01 * then.u)
        assert now[then.key].u == approx(then.u, rel=0.01)
