from playwright.sync_api import expect

from tests.support.services.browser import HOSTILE, assert_no_markup_got_in, column, plotted, point_at, refusals

CURVES = "by Bit rate"


def test_a_sweep_gives_curves_bd_rates_and_sortable_pairs_that_lead_to_their_frames(page, service, clips):
    page.visit("#/submit?sweep")
    page.get_by_label("Sources", exact=True).set_input_files(clips[0])
    page.get_by_text("Alignment, raw video").click()
    page.get_by_label("Frames to read").fill("6")
    page.get_by_label("Encoders").fill("nonsense")
    page.get_by_role("button", name="Encode and measure").click()
    expect(page.get_by_role("alert")).to_contain_text("nonsense")
    assert refusals(page, 422) == 1
    page.get_by_label("Encoders").fill("libx264:crf=22,28,34:preset=veryfast\nmpeg4:q=3,8,20")
    page.get_by_role("button", name="Encode and measure").click()
    expect(page.get_by_text("6 pairs: 6 finished")).to_be_visible()
    assert sum("/v1/media" in address for address in page.addresses) == 1

    summary = service.http.get(f"/v1/batches/{page.url.rpartition('/')[2]}/summary").json()
    rates = [f"{summary['bd'][metric]['mpeg4']['bd_rate_percent']:+.2f}%" for metric in ("vmaf", "psnr")]
    expect(column(page, "BD-rate", 3)).to_have_text([rate.replace("-", "−") for rate in rates])
    page.get_by_role("group", name="Metric").get_by_role("button", name="psnr").click()
    curves = [curve["points"] for curve in summary["curves"] if curve["metric"] == "psnr"]
    assert [trace["y"] for trace in plotted(page, CURVES)] == [[p["quality"] for p in curve] for curve in curves]

    by_psnr = [row["pvs"] for row in sorted(summary["rows"], key=lambda row: row["scores"]["psnr"])]
    for order in (by_psnr, by_psnr[::-1]):
        page.get_by_role("table", name="Pairs").get_by_role("button", name="psnr").click()
        expect(column(page, "Pairs", 0)).to_have_text(order)

    point = curves[0][1]
    page.mouse.click(*point_at(page, CURVES, point["rate"], point["quality"]))
    expect(page.get_by_role("heading", level=1)).to_have_text(summary["rows"][point["row"]]["pvs"])
    page.get_by_role("button", name="View frames").click()
    expect(page.get_by_alt_text("Processed frame")).to_be_visible()


def test_targets_with_sizes_show_a_ladder_that_leads_to_its_encodes(page, service, clips):
    page.visit("#/submit?sweep")
    page.get_by_label("Sources", exact=True).set_input_files(clips[0])
    page.get_by_text("Alignment, raw video").click()
    page.get_by_label("Frames to read").fill("2")
    page.get_by_label("Encoders").fill("mpeg4:q=4,7")
    page.get_by_label("Sizes").fill("source, 72p")
    page.get_by_label("Quality targets").fill("psnr=20, 99")
    page.get_by_role("button", name="Encode and measure").click()
    expect(column(page, "Ladder", 7)).to_have_text(["Met", "Not met; nearest shown"])
    expect(column(page, "Ladder", 3)).to_have_text(["72p", "source"])
    expect(column(page, "Targets", 4)).to_have_text(["q=7", "q=4"] * 2)
    page.get_by_role("group", name="Metric").get_by_role("button", name="psnr").click()
    expect(page.locator(".legendtext")).to_have_text(["hull", "176×144", "88×72", "chosen"])
    hull, large, small, chosen = plotted(page, CURVES)
    assert large["line"]["color"] != small["line"]["color"]
    assert (hull["x"][0], hull["x"][-1]) == (small["x"][0], large["x"][-1])
    assert (chosen["x"], chosen["text"]) == (small["x"][:1], ["psnr=20"])
    page.get_by_role("table", name="Ladder").get_by_role("link", name="q=7").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("source_mpeg4_72p_q=7.mp4")


def test_dropped_files_make_a_batch_whose_hostile_names_stay_text_in_its_chart(page, clips):
    page.visit("#/submit")
    page.get_by_label("Source", exact=True).set_input_files(clips[0])
    names = [f"{HOSTILE}.mp4", "plain.mp4"]
    files = page.evaluate_handle(
        """([bytes, names]) => {
            const transfer = new DataTransfer();
            for (const name of names) transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [list(clips[1].read_bytes()), names],
    )
    page.get_by_text("Drop files here").dispatch_event("drop", {"dataTransfer": files})
    page.get_by_label(f"Encoder of {names[0]}").fill(HOSTILE)
    for name in ("ssim", "pevq", "psytechnics", "spectrum"):
        page.locator("label.choice").filter(has=page.get_by_text(name, exact=True)).click()
    page.get_by_role("button", name="Measure").click()
    expect(page.get_by_text("2 pairs: 2 finished")).to_be_visible()

    expect(column(page, "Pairs", 0)).to_have_text(names)
    expect(page.locator(".legendtext")).to_have_text(HOSTILE)
    [trace] = plotted(page, CURVES)
    point_at(page, CURVES, trace["x"][0], trace["y"][0])
    expect(page.locator(".hovertext")).to_contain_text(names[0])
    assert_no_markup_got_in(page)
    page.get_by_role("navigation").get_by_role("link", name="Batches").click()
    expect(page.get_by_role("row").filter(has_text="2 pairs: 2 finished")).to_contain_text("source.mkv")


def test_a_pair_that_is_not_ranked_says_why(page, service, clips):
    src, dropping = (service.http.post("/v1/media", content=path.read_bytes()).json()["id"] for path in clips)
    pairs = [{"src": src, "pvs": pvs, "labels": {"encoder": name}} for name, pvs in (("a", src), ("b", dropping))]
    batch = service.http.post("/v1/batches", json={"pairs": pairs, "metrics": "psnr"}).json()["id"]
    page.visit(f"#/batches/{batch}")
    expect(page.get_by_text("2 pairs: 2 finished")).to_be_visible()
    expect(column(page, "Pairs", 0).last).to_contain_text("Not ranked by psnr: coverage is 0.8")
    expect(column(page, "Pairs", 0).first).not_to_contain_text("Not ranked")
    assert [trace["name"] for trace in plotted(page, CURVES)] == ["a"]
