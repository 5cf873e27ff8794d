"""The endings by which a file's name says that it holds video."""

from pathlib import PurePath

RAW_FORMATS = {
    ".yuv": None,
    ".raw": None,
    **dict.fromkeys((".i420", ".iyuv", ".yv12"), "yuv420p"),
    **dict.fromkeys((".i422", ".yv16"), "yuv422p"),
    **dict.fromkeys((".i444", ".yv24"), "yuv444p"),
    ".y800": "gray",
    **dict.fromkeys((".yuyv", ".yuy2"), "yuyv422"),
    ".uyvy": "uyvy422",
    ".yvyu": "yvyu422",
    **{f".{name}": name for name in ("nv12", "nv21", "nv16", "nv24", "nv42", "rgba", "bgra", "argb", "abgr", "gray")},
    **{f".{name}": f"{name}le" for name in ("p010", "p012", "p016", "p210", "p216", "p410", "p416", "y210")},
    ".rgb": "rgb24",
    ".bgr": "bgr24",
}
"""With the pixel format that each stands for."""
CR_FIRST = {".yv12": "YV12", ".yv16": "YV16", ".yv24": "YV24"}
"""No pixel format has its planes in this order, but FFmpeg's raw decoder knows these FourCCs."""
JPEG_EXTENSIONS = (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo")
_CODED_EXTENSIONS = (
    ".avi .y4m .mp4 .m4v .mov .mkv .webm .ts .m2ts .mpg .m2v .mxf .ivf .nut .obu .264 .h264 .265 .h265 .hevc .wmv "
    ".flv .png .bmp .tif .tiff .jpg .jpeg .jp2 .webp .ppm .pgm .heic .heif .avif"
)
VIDEO_EXTENSIONS = {*RAW_FORMATS, *_CODED_EXTENSIONS.split()}


def extension_of(name: str) -> str:
    return PurePath(name).suffix.lower()
