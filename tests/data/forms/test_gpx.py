"""GPX files, alone and in folders and zips."""

import gzip
import shutil

import numpy as np
import pytest

from skylease_data.dataset import load_dataset
from skylease_data.errors import InputError
from skylease_data.forms import gpx as gpx_form
from skylease_data.settings import DataSettings


def points(seconds, tag="trkpt"):
    return "".join(
        f'<{tag} lat="{48.1 + 1e-5 * s}" lon="11.5"><ele>5</ele>\n'
        f"<time>\n 2031-05-04T18:{s // 60:02}:{s % 60:02}Z</time>"
        f"<extensions><x:time>9</x:time></extensions></{tag}>"
        for s in seconds
    )


def track(*segments):
    return f"<trk><name>Café</name>{''.join(f'<trkseg>{s}</trkseg>' for s in segments)}</trk>"


def gpx(*body, version="1.1"):
    space = f"http://www.topografix.com/GPX/{version.replace('.', '/')}"
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="{version}" xmlns="{space}">'
    return f"{head}<metadata><time>2001-01-01T00:00:00Z</time></metadata>{''.join(body)}</gpx>"


MINUTE = gpx(track(points(range(60))))


def read(path):
    """Each person's seconds, and the notes."""
    settings = DataSettings(traffic=str(path), user_rate_bps=1)
    dataset = load_dataset(settings, cell_radius_m=500, seed=0)
    seen = dataset.source(0).observed
    seconds = np.bincount(seen.user, seen.bits).round(6)
    return dict(zip(seen.user_ids, seconds, strict=True)), "\n".join(dataset.notes)


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_a_files_tracks_and_segments_are_one_person(write, version):
    tracks = track(points(range(20)), points(range(20, 40))), track(points(range(40, 60)))
    content = gpx(points([900], "wpt"), *tracks, version=version)
    assert read(write(content, "ana.gpx"))[0] == {"ana": 60}


def test_tracks_that_overlap_in_time_are_different_people(write):
    content = gpx(track(points(range(60))), track(points(range(30, 40))))
    assert read(write(content, "club.gpx"))[0] == {"club #1": 60, "club #2": 10}


@pytest.mark.parametrize(
    "content",
    [
        MINUTE.encode("utf-16"),
        MINUTE.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        "  \n" + MINUTE,
        MINUTE.replace("<", "<g:").replace("<g:/", "</g:").replace("<g:?", "<?"),
        gzip.compress(MINUTE.encode(), mtime=0),
    ],
    ids=["utf-16", "latin-1", "leading space", "prefixes", "gzip"],
)
def test_gpx_is_read_however_it_was_saved(write, content):
    assert read(write(content, "a.gpx"))[0] == {"a": 60}


@pytest.fixture
def folder(tmp_path, write):
    (tmp_path / "club" / "more").mkdir(parents=True)
    write(MINUTE, "club/ana.GPX")
    write(gzip.compress(MINUTE.encode()), "club/more/ana.gpx.gz")
    write(gpx(f"<rte>{points(range(9), 'rtept')}</rte>"), "club/route.gpx")
    write(b"\0\5", "club/._ana.gpx")
    return tmp_path / "club"


@pytest.mark.parametrize("zipped", [False, True])
def test_each_file_of_a_folder_or_zip_is_one_person(folder, zipped):
    seconds, notes = read(shutil.make_archive(folder, "zip", folder) if zipped else folder)
    assert seconds == {"ana": 60, "more/ana": 60}
    assert "left out route.gpx" in notes


def test_the_limit_of_size_is_for_all_the_files(folder, monkeypatch):
    monkeypatch.setattr(gpx_form, "MAX_BYTES", len(MINUTE) + 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read(folder)


def test_a_point_with_no_time_is_left_out_with_a_note(write):
    content = gpx(track(points(range(9)) + '<trkpt lat="48.1" lon="11.5"/>'))
    assert "left out 1 track point with a blank or unreadable time" in read(write(content))[1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gpx(points(range(9), "wpt")), "no track point with a time"),
        (gpx(track('<trkpt lat="48.1" lon="11.5"/>')), "no track point with a time"),
        (MINUTE[:-30], r"damaged GPX \(.*line \d+"),
        ('<!DOCTYPE gpx [<!ENTITY a "b"><!ENTITY c "&a;&a;">]><gpx>&c;</gpx>', "DOCTYPE"),
        (gpx("<a>" * 100), "nested over 64 deep"),
    ],
    ids=["waypoints", "no times", "cut short", "entities", "deep"],
)
def test_gpx_that_cannot_be_used_is_refused(write, content, cause):
    with pytest.raises(InputError, match=rf"bad\.gpx: .*{cause}"):
        read(write(content, "bad.gpx"))
