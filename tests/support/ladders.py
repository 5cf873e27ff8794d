"""A two-rung ladder of real footage, as MP4 files and as FFmpeg packages them."""

import functools
import shutil
import subprocess

import pytest

from tests.support.clips import BIKES, read_planes, write_video

FRAMES, FPS, GOP = 60, 25, 25
RUNGS = {"high": ((160, 68), 24), "low": ((80, 34), 32)}
HLS = "-f hls -hls_time 1 -hls_playlist_type vod -master_pl_name master.m3u8"
DASH = "-f dash -seg_duration 1 -adaptation_sets id=0,streams=v"
PACKAGINGS = {
    "ts": HLS,
    "fmp4": f"{HLS} -hls_segment_type fmp4",
    "ts ranges": f"{HLS} -hls_flags single_file",
    "fmp4 ranges": f"{HLS} -hls_segment_type fmp4 -hls_flags single_file",
    "timeline": DASH,
    "by time": f"{DASH} -media_seg_name $RepresentationID$-$Time$.m4s",
    "template": f"{DASH} -use_timeline 0",
    "list": f"{DASH} -use_timeline 0 -use_template 0",
    "list ranges": f"{DASH} -single_file 1",
}


@functools.cache
def encodes(folder):
    """The SRC, and an MP4 for each rung. The footage has a cut at frame 30."""
    src = write_video(folder / "src.y4m", read_planes(BIKES, FRAMES, RUNGS["high"][0]), fps=FPS)
    options = {"x264-params": f"keyint={GOP}:scenecut=0"}
    return src, [
        write_video(folder / f"{name}.mp4", read_planes(BIKES, FRAMES, size), fps=FPS, crf=crf, options=options)
        for name, (size, crf) in RUNGS.items()
    ]


def packaged(rungs, folder, arguments):
    """The master playlist or the manifest. HLS has a sound track too, as a rendition of its own."""
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    folder.mkdir(parents=True)
    command = ["ffmpeg", "-nostdin", "-v", "error", "-i", rungs[0], "-i", rungs[1], "-f", "lavfi", "-i", "sine=d=2"]
    command += ["-map", "0", "-map", "1", "-c:v", "copy", *arguments.split()]
    if is_hls := "hls" in arguments:
        command += ["-map", "2", "-c:a", "aac", "-var_stream_map", "v:0 v:1 a:0"]
    subprocess.run([*command, folder / ("v%v/index.m3u8" if is_hls else "ladder.mpd")], check=True)
    return folder / ("master.m3u8" if is_hls else "ladder.mpd")
