"""The endings by which a file's name says that it holds video."""

RAW_EXTENSIONS = {".yuv", ".raw", ".uyvy", ".yuyv", ".nv12", ".i420", ".p010", ".gray", ".rgb"}
_CODED_EXTENSIONS = (
    ".avi .y4m .mp4 .m4v .mov .mkv .webm .ts .m2ts .mpg .m2v .mxf .ivf .nut .obu .264 .h264 .265 .h265 .hevc .wmv "
    ".flv .png .bmp .tif .tiff .jpg .jpeg .jp2 .webp .ppm .pgm .heic .heif .avif"
)
VIDEO_EXTENSIONS = {*RAW_EXTENSIONS, *_CODED_EXTENSIONS.split()}
