"""Broadcast and disc material: telecined film, and transport streams whose clock restarts."""

from fractions import Fraction

import numpy as np

from benchmarks.parts.time_damage import at_rate, telecined, woven
from tests.inputs.case import Case, gives, psnr, registry
from tests.support.clips import NTSC, read_planes, write_video
from tests.support.time_cases import ALL, FRAMES, coded, source

CASES, case = registry()
FILM_FPS = Fraction(24000, 1001)
FIELD_ORDERS = {"tff": 2, "bff": 3, "unflagged": 1}


@case(("tff", 60), ("bff", 60), ("tff", 57), ("bff", 58), ("unflagged", 60))
def telecined_against_its_film(folder, order, frames):
    stored = telecined(source()[:frames], bottom_first=order != "tff")
    src = write_video(folder / "src.y4m", stored, tags={"field_order": FIELD_ORDERS[order]})
    pvs = write_video(folder / "pvs.mkv", coded()[:frames], fps=FILM_FPS)
    expected = psnr(source()[:frames], coded()[:frames])
    return Case(src, pvs, gives(expected, conversion="SRC inverse-telecined"))


@case()
def telecined_at_ten_bits(folder):
    film = [tuple(plane.astype(np.uint16) * 4 + 1 for plane in planes) for planes in source()[:20]]
    src = write_video(folder / "src.mkv", telecined(film), pix_fmt="yuv420p10le")
    pvs = write_video(folder / "pvs.mkv", film, fps=FILM_FPS, pix_fmt="yuv420p10le")
    return Case(src, pvs, gives(100, conversion="SRC inverse-telecined"))


# In seconds. The clock wraps at 95,443.7.
@case((100, 0), (0, 0), (0.51, 0), (0, 500), (30, 20, 10), (95_442,), (20, 95_442.2))
def a_clock_that_starts_at(folder, *starts):
    pvs, length = folder / "pvs.ts", FRAMES // len(starts)
    with pvs.open("wb") as whole:
        for part, start in enumerate(starts):
            times = [1 + start + index / NTSC for index in range(length)]
            frames = source()[part * length : (part + 1) * length]
            whole.write(write_video(folder / "part.ts", frames, times=times, crf=28).read_bytes())

    def check(result):
        gives(psnr(source(), read_planes(pvs)), conversion="clock restarts" if starts[1:] else None)(result)
        assert (result.alignment.src_frame, result.alignment.coverage, result.alignment.speed) == (ALL, 1, 1)

    return Case(write_video(folder / "src.y4m", source()), pvs, check)


@case()
def a_transport_stream_that_stalls(folder):
    times = [(index + 90 * (index >= 20)) / NTSC for index in ALL]
    pvs = write_video(folder / "pvs.ts", source(), times=times, crf=28)

    def check(result):
        assert [(event.kind, event.frames) for event in result.alignment.events] == [("freeze", 90)]

    return Case(write_video(folder / "src.y4m", source()), pvs, check)


@case()
def interlaced_video_at_the_rate_of_film(folder):
    stored = [woven(*pair) for pair in zip(source()[::2], source()[1::2], strict=True)]
    src = write_video(folder / "src.y4m", stored, tags={"field_order": FIELD_ORDERS["tff"]})

    def check(result):
        assert result.conversions == ["SRC deinterlaced by bwdif, one picture a frame"]

    return Case(src, write_video(folder / "pvs.mkv", at_rate(coded()[::2], Fraction(4, 5)), fps=FILM_FPS), check)
