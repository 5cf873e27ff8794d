"""Every form of a table of ratings gives the ratings that were worked out on paper."""

import math

import pytest

import framegauge
from framegauge import InputError

# Viewer by viewer, a_low less its reference is −2, −3, −1 and −2: a DMOS of 3, with a deviation of √(2/3).
VOTES = {"a_ref": [5, 5, 4, 4], "a_low": [3, 2, 3, 2], "b_ref": [4, 4, 4, 4], "b_low": [5, 5, 5, 4]}
T_FOR_4_VIEWERS = 3.18245
LONG = [f"{name}.avi,{name[0]},v{viewer},{vote}" for name, own in VOTES.items() for viewer, vote in enumerate(own)]
WIDE = [f"{name}.avi,{name[0]},{','.join(map(str, own))}" for name, own in VOTES.items()]


@pytest.fixture
def read(tmp_path):
    def read(header, *rows, **options):
        (tmp_path / "ratings.csv").write_text("\n".join([header, *rows]))
        return framegauge.validate(tmp_path / "ratings.csv", **options)

    return read


def figures(validation):
    return [number for rating in validation.ratings for number in (rating.subjective, rating.interval)]


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("name,src,subject,score", LONG, {}),
        ("name,src,subject,score", LONG[::2] + LONG[1::2], {}),
        ("File,Scene,Observer,mark", LONG, {"subjective_column": "mark"}),
        ("name,src,s1,s2,s3,s4", WIDE, {}),
        ("name,src,Viewer 01,Viewer 02,Viewer 03,Viewer 04", WIDE, {}),
        ("name,src,lab a,lab b,lab c,lab d", WIDE, {"vote_columns": "lab*"}),
    ],
)
def test_votes_give_dmos_against_the_hidden_reference_viewer_by_viewer(read, header, rows, options):
    validation = read(header, *rows, **options)
    assert validation.scale == "DMOS"
    expected = [3, T_FOR_4_VIEWERS * math.sqrt(2 / 3) / 2, 5.75, T_FOR_4_VIEWERS * 0.5 / 2]
    assert figures(validation) == pytest.approx(expected, abs=1e-5)
    assert [(row.name, row.reason) for row in validation.left_out] == [
        ("a_ref.avi", "is a hidden reference"),
        ("b_ref.avi", "is a hidden reference"),
    ]


def test_vqegs_names_tell_source_hrc_and_reference(read):
    names = {"a_ref": "src01_hrc00", "a_low": "src01_hrc16", "b_ref": "src02_hrc00", "b_low": "src02_hrc16"}
    rows = [f"hd3_{names[key]}_cut.avi,{i},{vote}" for key, own in VOTES.items() for i, vote in enumerate(own)]
    ratings = read("name,subject,score", *rows).ratings
    assert [(r.source, r.hrc, r.subjective) for r in ratings] == [("src01", "hrc16", 3), ("src02", "hrc16", 5.75)]


def test_source_and_hrc_name_a_clip_and_a_rows_id_does_not(read):
    votes = [(key, viewer, vote) for key, own in VOTES.items() for viewer, vote in enumerate(own)]
    rows = [f"{index},{key[0]},{key[2:]},{viewer},{vote}" for index, (key, viewer, vote) in enumerate(votes)]
    assert [(r.name, r.subjective) for r in read("id,scene,hrc,viewer,vote", *rows).ratings] == [
        ("a low", 3),
        ("b low", 5.75),
    ]


def test_the_hidden_reference_can_be_turned_off_or_named(read):
    plain = read("name,src,s1,s2,s3,s4", *WIDE, hidden_reference="none")
    assert (plain.scale, [rating.subjective for rating in plain.ratings]) == ("MOS", [4.5, 2.5, 4, 4.75])
    rows = ["1,a,clean,90", "2,a,x,60", "3,b,x,50"]
    named = read("name,src,hrc,mos", *rows, hidden_reference="clean")
    assert [rating.subjective for rating in named.ratings] == [70]
    assert (named.left_out[-1].name, named.left_out[-1].reason) == ("3", "has no hidden reference")
    with pytest.raises(InputError, match="no clip has the HRC 'pure'"):
        read("name,src,hrc,mos", *rows, hidden_reference="pure")


def test_an_hrc_numbered_0_is_a_reference_with_a_warning_unless_viewers_disliked_it(read):
    assert "HRC 0 was taken as the hidden reference" in read("src,hrc,mos", "a,0,4.6", "a,1,3", "a,2,2").warnings[0]
    validation = read("src,hrc,mos", "a,0,1.2", "a,1,3", "a,2,4.5")
    assert (validation.scale, len(validation.ratings)) == ("MOS", 3)
    assert "not among the best rated" in validation.warnings[0]


def test_an_encode_with_its_sources_file_name_is_no_reference(read):
    validation = read("src,pvs,mos", "a.mp4,high/a.mp4,4.5", "a.mp4,a_low.mp4,2", "b.y4m,b.mp4,4.6")
    assert (validation.scale, validation.left_out) == ("MOS", [])


def test_means_against_a_reference_add_their_intervals_in_quadrature(read):
    validation = read("src,hrc,mos,ci", "a,reference,4.5,0.3", "a,x,3,0.4")
    assert figures(validation) == pytest.approx([3.5, 0.5])


def test_a_missing_vote_counts_for_nothing_and_a_repeated_one_once(read):
    validation = read("name,s1,s2,s3,s4", "a,1,,-9999,3", "b,2,2,2,2", "b,4,4,4,4", "c,,,,")
    assert [(rating.subjective, rating.viewers) for rating in validation.ratings] == [(2, 2), (3, 4)]
    assert "repeated were averaged" in validation.warnings[0]
    assert [(row.row, row.reason) for row in validation.left_out] == [(5, "has no rating")]


@pytest.mark.parametrize(
    ("header", "row", "options", "interval"),
    [
        ("MOS,CI", "3,0.25", {}, 0.25),
        ("DMOS,95% CI", "3,0.25", {}, 0.25),
        ("mos,ci_low,ci_high", "3,2.7,3.3", {}, 0.3),
        ("mos,std,n", "3,0.8,24", {}, 2.069 * 0.8 / math.sqrt(24)),
        ("mos,mos_std,n", "3,0.8,64", {}, 0.196),
        ("mos,variance", "3,0.64", {"viewers": 64}, 0.196),
        ("mos,sem", "3,0.1", {}, 0.196),
        ("mos,std,n,ci", "3,0.8,24,0.5", {}, 0.5),
        ("mos,ci,dmos", "2,0.5,3", {}, None),
        ("mos,mos_ci,dmos,dmos_ci", "2,0.5,3,0.6", {}, 0.6),
        ("mos,ci,s1,s2,s3", "3,0.5,3,3,1", {}, 0.5),
        ("grade,pm", "3,0.5", {"subjective_column": "grade", "interval_column": "pm"}, 0.5),
        ("mos,spread", "3,0.8", {"deviation_column": "spread", "viewers": 64}, 0.196),
    ],
)
def test_a_mean_takes_its_interval_from_what_stands_beside_it(read, header, row, options, interval):
    assert figures(read(f"name,{header}", f"a,{row}", **options)) == pytest.approx([3, interval], abs=1e-4)


def test_a_deviation_without_the_number_of_viewers_gives_no_interval_and_says_so(read):
    validation = read("name,mos,std", "a,3,0.8")
    assert figures(validation) == [3, None]
    assert "--viewers" in validation.warnings[0]


def test_numbered_metrics_are_not_taken_for_viewers(read):
    validation = read("name,mos,p1203,p1204,p910", *(f"c{i},{i},{i * i},{-i},{i % 3}" for i in range(6)))
    assert set(validation.metrics) == {"p1203", "p1204", "p910"}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["name,mos", "a,3", "A,4"], "row 3: 'a' has another mos in row 2"),
        (["name,mos,ci", "a,3,-1"], "row 2: ci is -1"),
        (["name,mos", "a,good"], "row 2: mos is 'good'"),
        (["name,mos", "a,3", ",4"], "row 3: name is empty"),
        (["name,psnr,ssim,vmaf", "a,30,0.9,80"], "no column of ratings"),
        (["name,src,mos", "1.png,a,3", "1.png,b,3"], "another source or HRC"),
        (["name,mos", "a_ref,5", "a_low,2"], "of no known source"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused_with_the_cause(read, rows, words):
    with pytest.raises(InputError, match=words):
        read(*rows)
