"""The browser repeats a few of Python's rules, since a reader picks the anchor and the metric. Both must agree."""

import itertools
from types import SimpleNamespace

import numpy as np

from framegauge.batch.plan import SWEEP_ALIGN, SWEEP_METRICS
from framegauge.measure.cause import CAUSE
from framegauge.options import OPTIONS
from framegauge.registry import all_metrics, find_metric
from framegauge.report.differences import frame_on_screen, widest_gaps
from framegauge.report.ranking import _ranked
from framegauge.report.worst_frames import quality_metrics
from framegauge.text import percent
from framegauge.verdict import not_ranked

FRAMES, FPS = 200, 6


def in_browser(page, modules, expression, given):
    """`expression` has the exports of these `modules` as `js`, and its data as `given`."""
    script = f"""async ([modules, given]) => {{
        const js = {{}};
        for (const name of modules) Object.assign(js, await import(`/static/web/${{name}}.js`));
        return {expression};
    }}"""
    return page.evaluate(script, [modules, given])


def encode_with_faults(random, metric):
    """It starts late, drops and repeats frames, and has unmatched ones, of which the first is scored all the same."""
    steps = random.choice([0, 1, 2], FRAMES, p=[0.1, 0.8, 0.1])
    shown = [None if random.random() < 0.05 else int(frame) for frame in random.integers(9) + steps.cumsum()]
    trace = [None if random.random() < 0.05 else int(random.integers(30, 50)) for _ in shown]
    alignment = SimpleNamespace(src_frame=shown, stand_ins=[[shown.index(None), 40]])
    measured = {metric.name: SimpleNamespace(traces={metric.main_trace: trace})}
    return SimpleNamespace(src=SimpleNamespace(fps=FPS), alignment=alignment, metrics=measured)


def test_a_report_holds_the_very_frames_that_the_browser_finds_to_differ_most(page):
    expression = """(async () => {
        const { alignments, traces, length, sign, fps } = given;
        const lists = alignments.map((alignment) => js.PerFrame.within({ alignment }));
        const against = await Promise.all(lists.map((own) => own.scoredAgainst()));
        const [anchor, ...others] = traces.map((trace, at) => js.onSourceFrames(trace, against[at], length, sign));
        const gaps = js.widestGaps(others.map((values) => ({ values: js.differences(values, anchor) })), fps);
        return [gaps.map(({ frame }) => frame), against.map((own) => [...js.framesOnScreen(own, length)])];
    })()"""
    random, length = np.random.default_rng(30), 2 * FRAMES
    for metric in map(find_metric, ["psnr", "spectrum"] * 4):
        results = [encode_with_faults(random, metric) for _ in range(3)]
        given = {
            "alignments": [vars(result.alignment) for result in results],
            "traces": [result.metrics[metric.name].traces[metric.main_trace] for result in results],
            "sign": 1 if metric.higher_is_better else -1,
            "length": length,
            "fps": FPS,
        }
        gaps, on_screen = in_browser(page, ["per-frame", "side-by-side/source-frames"], expression, given)
        assert len(gaps) > 1
        assert gaps == widest_gaps(results, metric.name, metric)
        for result, own in zip(results, on_screen, strict=True):
            assert [None if at < 0 else at for at in own] == [frame_on_screen(result, at) for at in range(length)]


def test_the_same_metrics_say_which_video_is_better(page):
    declared = [metric.describe() for metric in all_metrics()]
    expression = "given.map(({ name }) => js.catalogue(given)(name)).filter(js.qualitySign).map(({ name }) => name)"
    ranking = quality_metrics(metric["name"] for metric in declared)
    assert set(in_browser(page, ["metrics"], expression, declared)) == set(ranking)


def test_the_same_scores_get_the_star(page):
    scores, ranks = itertools.product([None, 1, 2], repeat=3), list(itertools.product([True, False], repeat=3))
    cases = list(itertools.product(scores, ranks, [1, -1, 0]))
    expression = """given.map(([values, counts, sign]) => {
        const reasons = new Map(counts.map((ok, at) => [at, ok ? [] : ["cropped"]]));
        const { cell } = js.rankedColumn("psnr", (at) => values[at], sign, reasons);
        return values.map((_, at) => ({ best: "*", unranked: "!" })[cell(at).className] ?? " ");
    })"""
    marks = [[cell[-1] for cell in _ranked("psnr", *case, str)[1:]] for case in cases]
    assert {mark for own in marks for mark in own} == {"*", "!", " "}
    assert in_browser(page, ["side-by-side/scores"], expression, cases) == marks


def test_shares_reasons_and_causes_read_the_same(page):
    shares = [0, 0.29, 0.57, 0.9496, 0.95, 0.99999, 1]
    assert in_browser(page, ["format"], "given.map(js.percent)", shares) == list(map(percent, shares))
    unranked = {"psnr": "too short", "vmaf": "cropped", "ssim": "too short"}
    assert in_browser(page, ["format"], "js.notRanked(given)", unranked) == not_ranked(unranked)
    dmos = find_metric("dmos").describe() | {"measured": {"score": 3, "notes": ["Other.", f"{CAUSE}mostly colour."]}}
    expression = "js.scores([given])[0].querySelector('.footnote').textContent"
    assert in_browser(page, ["result/scores"], expression, dmos) == f"{CAUSE}mostly colour."


def test_the_form_offers_the_declared_choices_and_a_sweeps_defaults(page):
    page.visit("#/submit?sweep")
    page.get_by_text("Alignment, raw video and metric options").click()
    for name, label in (("align", "Alignment"), ("lower_rate", "Lower frame rate")):
        offered = page.get_by_role("combobox", name=label).evaluate("box => [...box.options].map(one => one.value)")
        assert list(filter(None, offered)) == list(OPTIONS[name].choices)
    assert page.get_by_role("combobox", name="Alignment").input_value() == SWEEP_ALIGN
    assert set(page.locator(".choice:has(:checked) b").all_text_contents()) == set(SWEEP_METRICS)
