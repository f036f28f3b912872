"""A short run of what tests/soak does for twenty minutes."""

from soak import soak


def test_no_byte_goes_astray_on_any_kind_of_link_amid_faults(site):
    counts = soak(site, seconds=8)
    for what in ["cuts", "brief black holes", "damaged blocks at the host", "stalled terminals",
                 "stalled programs", "reloads", "invalid reloads", "spectators killed",
                 "clients killed in mid-request", "bytes repaired at the host",
                 "kernel messages on the console", "transports killed", "bytes through pipes",
                 "connections through -L", "connections through -R", "connections reset"]:
        assert counts[what] > 0, what
    assert counts["calls"] >= 200
